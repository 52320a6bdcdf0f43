"""One problem's standings in words and tables."""

import math
from typing import Any

from .runs import mark_notes, shortcomings
from .standings import Standings
from .table import NOTHING, Table, counted, duration, listed, percent, share, without_empty_columns


def sample(networks: int, drops: int) -> str:
    """How much evidence there is."""
    text = counted(networks, "network")
    return text if drops == networks else f"{text} from {counted(drops, 'drop')}"


def interval(row: Any) -> str:
    return NOTHING if math.isnan(row.low) else f"{percent(row.low)} to {percent(row.high)}"


def verdict(standings: Standings) -> str:
    """Who is best."""
    networks, names = standings.networks, standings.names
    if not standings.solvers:
        infeasible = networks.reference_proven.all() and networks.reference.isna().all()
        return "Every network is proven infeasible." if infeasible else "No network has an answer to compare."
    ranked = list(standings.ranking[standings.ranking.ranked].itertuples())
    if not ranked:
        return "No solver covers every network, so none is ranked."
    if standings.scored.value.isna().all():
        return "No solver gave a valid answer in time."
    best, *others = ranked
    role = "is best" if others else "ran alone" if len(names) == 1 else "alone covers every network"
    target = f"the best known values† (unproven on {best.unproven})" if best.unproven else "the proven optima"
    time = "" if math.isnan(best.seconds) else f", typically in {duration(best.seconds)}"
    text = f"{names[best.Index]} {role}: a mean gap of {percent(best.gap)} to {target}"
    text += f" on {sample(best.networks, best.drops)}{time}."
    if tied := [names[other.Index] for other in others if other.level == best.level]:
        text += f" {listed(tied)} {'matches' if len(tied) == 1 else 'match'} that gap."
    return text


def ranking_table(standings: Standings) -> Table:
    ranking, total = standings.ranking, len(standings.networks)
    dagger = "†" if standings.unproven else ""
    header = ["solver", "networks covered", f"mean gap{dagger}", "95% interval", f"share of optimum{dagger}"]
    header += ["mean gap to bound", "typical time", "notes"]
    rows = []
    for row in ranking.itertuples():
        remarks = [shortcomings(standings.by_solver[row.Index]), "" if row.ranked else "not ranked"]
        to_bound = percent(row.to_bound) if standings.unproven else NOTHING
        figures = [
            percent(row.gap),
            interval(row) if row.high else NOTHING,
            share(row.share),
            to_bound,
            duration(row.seconds),
        ]
        rows.append(
            [standings.names[row.Index], f"{row.covered} of {total}", *figures, ", ".join(filter(None, remarks))]
        )

    notes = ["The typical time is the shifted geometric mean, over the same networks as the gap."]
    if ranking.charged.any():
        notes.append("A run with no valid answer in time is charged a gap of 100% and the time limit.")
    if not ranking.ranked.all():
        notes.append("A solver that does not cover every network is not ranked: its figures are for those it covers.")
    if left_out := total - len(standings.gaps):
        notes.append(f"Left out: {counted(left_out, 'network')} with no known allocation, or that no solver covers.")
    if len(standings.infeasible):
        notes.append(f"Left out as infeasible: {counted(len(standings.infeasible), 'network')}.")
    if standings.unproven:
        notes.append(f"† The best known value is unproven on {counted(standings.unproven, 'network')}.")
    drops = standings.networks["drop"][standings.gaps.index].nunique()
    title = f"{standings.problem}: ranking over {sample(len(standings.gaps), drops)}"
    note = " ".join([*notes, *mark_notes(standings.runs)])
    return without_empty_columns(Table(title, header, rows, note, text_columns=(0, len(header) - 1)))


def comparison_tables(standings: Standings) -> list[Table]:
    """Each solver under study against the others."""
    tables = []
    for solver in standings.studied:
        tests = standings.against_others(solver)
        rows = [
            [standings.names[test.against], str(test.better), str(test.tied), str(test.worse), _p_value(test.p_holm)]
            for test in tests.itertuples()
        ]
        name = standings.names[solver]
        header = ["against", "drops won", "drops tied", "drops lost", "p-value"]
        note = (
            "On the networks that both cover. The p-value is from Wilcoxon's signed-rank test, "
            f"with Holm's correction over the {counted(len(rows), 'test')} in this table."
        )
        if rows:
            tables.append(Table(f"{standings.problem}: {name} against each other solver", header, rows, note))
    return tables


def standings_tables(standings: Standings) -> list[Table]:
    return [ranking_table(standings), *comparison_tables(standings)] if standings.solvers else []


def _p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3g}"
