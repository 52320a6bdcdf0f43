"""Who is best on one problem: the sentence that says so, and the tables behind it."""

import math

import pandas as pd

from . import statistics
from .summary import mark_notes, marked_name, shortcomings
from .table import Table, counted, duration, percent

SIGNIFICANCE = 0.05
MAX_COMPARED = 6  # with more solvers, the pairs are only in comparisons.csv


class Standings:
    def __init__(self, problem: str, runs: pd.DataFrame) -> None:
        total = runs.network_id.nunique()
        # A network that lacks the problem's fields says nothing of any solver.
        is_posed = (runs.reference.notna() | (runs.status != "skipped")).groupby(runs.network_id).transform("any")
        runs = runs[is_posed] if is_posed.any() else runs
        self.problem, self.runs = problem, runs
        self.by_solver = dict(iter(runs.groupby("solver", sort=False)))
        self.names = {solver: marked_name(own) for solver, own in self.by_solver.items()}
        gaps = statistics.charged_gaps(runs)
        self.ranking = statistics.ranking(runs, gaps)
        self.gaps = gaps[self.ranking.index]
        self.comparisons = statistics.comparisons(self.gaps)
        networks = runs.drop_duplicates("network_id")
        self.left_out = total - len(gaps)
        self.unproven = int((networks.network_id.isin(gaps.index) & ~networks.reference_proven).sum())

    def verdict(self) -> str:
        if self.gaps.empty:
            infeasible = self.runs.reference_proven.all() and self.runs.reference.isna().all()
            return "Every network is proven infeasible." if infeasible else "No network has an answer to compare."
        best, *others = self.ranking.itertuples()
        networks = counted(len(self.gaps), "network")
        target = f"the best known values (unproven on {self.unproven})†" if self.unproven else "the proven optima"
        text = (
            f"{self._named(best.Index)} {'is best' if others else 'ran alone'}: "
            f"a mean gap of {percent(best.gap)} to {target} on {networks}, in {duration(best.seconds)}."
        )
        if tied := [other for other in others if other.level == best.level]:
            who = self.names[tied[0].Index] if len(tied) == 1 else f"{len(tied)} others"
            times = dict.fromkeys(duration(other.seconds) for other in (tied[0], tied[-1]))
            text += f" {who} match{'es' * (len(tied) == 1)} that gap, in {' to '.join(times)}."
        if behind := others[len(tied) :]:
            p = self._p_against_best(behind[0].Index)
            text += (
                f" Next is {self._named(behind[0].Index)}: {percent(behind[0].gap - best.gap)} further off, "
                f"in {duration(behind[0].seconds)} ({'not ' * (p >= SIGNIFICANCE)}significant, p {_p_value(p, '= ')})."
            )
        return text

    def tables(self) -> list[Table]:
        if self.gaps.empty:
            return []
        dagger, best = "†" * bool(self.unproven), self.ranking.index[0]
        rows = [
            [
                self.names[row.Index],
                percent(row.gap),
                "–" if math.isnan(row.low) else f"{percent(row.low)} to {percent(row.high)}",
                "–" if row.Index == best else _p_value(self._p_against_best(row.Index)),
                duration(row.seconds),
                shortcomings(self.by_solver[row.Index]) or "–",
            ]
            for row in self.ranking.itertuples()
        ]
        notes = [
            "A run with no valid answer is charged a gap of 100% and the time limit.",
            "Time is the shifted geometric mean; p is Wilcoxon's against the first row, after Holm's correction.",
            *mark_notes(self.runs),
            f"† The reference is unproven on {counted(self.unproven, 'network')}." * bool(self.unproven),
            f"The gaps leave out {counted(self.left_out, 'network')} with no known allocation or unfinished runs."
            * bool(self.left_out),
        ]
        header = ["solver", f"mean gap{dagger}", "95% interval", "p", "time", "notes"]
        title = f"{self.problem}: ranking over {counted(len(self.gaps), 'network')}"
        tables = [Table(title, header, rows, " ".join(filter(None, notes)), text_columns=(0, 5))]
        if 2 < len(self.ranking) <= MAX_COMPARED:
            pairs = [
                [self.names[row.solver], self.names[row.against], *map(str, row[3:6]), _p_value(row.p_holm)]
                for row in self.comparisons.itertuples()
            ]
            header = ["solver", "against", "better", "tied", "worse", "p"]
            note = "Counts of networks. p is from the paired Wilcoxon test, after Holm's correction."
            tables.append(Table(f"{self.problem}: every two solvers", header, pairs, note, text_columns=(0, 1)))
        return tables

    def _named(self, solver: str) -> str:
        caveats = shortcomings(self.by_solver[solver])
        return self.names[solver] + f" ({caveats})" * bool(caveats)

    def _p_against_best(self, solver: str) -> float:
        pairs = self.comparisons
        return float(pairs.p_holm[(pairs.solver == self.ranking.index[0]) & (pairs.against == solver)].iloc[0])


def _p_value(p: float, equals: str = "") -> str:
    return "<0.001" if p < 0.001 else f"{equals}{p:.2g}"
