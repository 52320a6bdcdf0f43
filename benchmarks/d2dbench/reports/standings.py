"""The solvers on one problem: their mean gaps, their order, and the tests between them."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from d2d_instances.problems import problem_class

from ..study.suites import BASELINES, PAPER_SCHEME
from . import statistics
from .presentation import PLAIN, Presentation
from .quantities import relative_shares
from .runs import base_name, by_problem, counted_runs, distinct, gaps_to_bound, is_infeasible, is_positive, marked_name
from .statistics import TIE

COMPARISON_COLUMNS = ("solver", "against", "better", "tied", "worse", "p", "p_holm", "p_holm_study")


class Comparison(NamedTuple):
    """One solver against another, on the networks that both cover. The counts are of drops."""

    solver: str
    against: str
    better: int
    tied: int
    worse: int
    p: float
    leads: bool  # its wins have the greater rank sum

    def reversed(self) -> "Comparison":
        return Comparison(self.against, self.solver, self.worse, self.tied, self.better, self.p, not self.leads)


class Standings:
    """One problem's runs, as `counted_runs` gives them.

    A solver's gap and time are means over one set of networks: those that it covers and that have a known allocation.
    A run there with no answer is charged a gap of 1, the most that a gap can be, and the time limit.

    Attributes
    ----------
    ranking : DataFrame
        A row for each solver. Those that cover every network with a gap are `ranked` and come first, best first.
    studied : list of str
        The solvers under study that ran here.
    infeasible : DataFrame
        A row for each network that is proven infeasible. `runs` and `networks` hold those only if there is no other.
    """

    def __init__(self, problem: str, runs: pd.DataFrame, studied: list[str], look: Presentation = PLAIN) -> None:
        hopeless = is_infeasible(runs)
        self.infeasible = runs[hopeless].drop_duplicates("network_id")
        self.causes: dict[str, str] = dict(zip(self.infeasible.instance, self.infeasible.cause, strict=True))
        runs = runs if hopeless.all() else runs[~hopeless]
        self.problem, self.kind, self.runs = problem, problem_class(problem), runs
        self.look, self._relative = look, relative_shares(self.kind, runs, look.relative_to)
        self.by_solver: dict[str, pd.DataFrame] = dict(iter(runs.groupby("solver", sort=False)))
        self.names = {solver: marked_name(own) for solver, own in self.by_solver.items()}
        self.networks = runs.drop_duplicates("network_id").set_index("network_id")
        self.scored = runs[runs.covered & runs.reference.notna()]
        gaps = self.scored.relative_gap.fillna(1.0).groupby([self.scored.network_id, self.scored.solver]).mean()
        self.gaps = gaps.unstack().reindex(columns=list(self.by_solver))  # (networks, solvers); NaN if not covered
        self.unproven = int((~self.networks.reference_proven[self.gaps.index]).sum())
        self._drops = pd.factorize(self.networks["drop"][self.gaps.index])[0]
        self._comparisons: dict[tuple[str, str], Comparison] = {}
        rows = pd.DataFrame([self._row(solver) for solver in self.by_solver], index=list(self.by_solver))
        self.ranking = rows.sort_values(["ranked", "level", "seconds"], ascending=[False, True, True])
        self.solvers: list[str] = list(self.ranking.index[self.ranking.drops > 0])
        self.studied = [solver for solver in studied if solver in self.by_solver]

    def _row(self, solver: str) -> dict[str, Any]:
        runs = self.by_solver[solver]
        scored = runs[runs.covered & runs.reference.notna()]
        gaps = self._by_drop(self.gaps[solver].to_numpy(float))
        gap = gaps.mean() if len(gaps) else np.nan
        low, high = statistics.bootstrap_interval(gaps)
        has_bound = scored.reference_proven | scored.best_bound.notna()
        to_bound = gaps_to_bound(scored).where(scored.value.notna(), 1.0).where(has_bound)
        return {
            "gap": gap,
            "low": low,
            "high": high,
            "level": np.round(gap / TIE),
            "share": 1 - gap if is_positive(scored) else np.nan,
            "relative": self._relative_share(scored),
            "to_bound": np.nan if to_bound.isna().any() else statistics.mean_over_drops(to_bound, scored),
            "seconds": statistics.typical_seconds(scored),
            "median_seconds": scored.seconds.dropna().median(),
            "covered": runs.network_id[runs.covered].nunique(),
            "networks": scored.network_id.nunique(),
            "drops": len(gaps),
            "unproven": scored.network_id[~scored.reference_proven].nunique(),
            "charged": int(scored.value.isna().sum()),
            "stopped": int(scored.stopped.sum()),
            "ranked": bool(len(gaps) and self.gaps[solver].notna().all()),
        }

    def _relative_share(self, runs: pd.DataFrame) -> float:
        """The mean share of the solver `relative_to`, where that has an answer."""
        if self._relative is None:
            return np.nan
        shares, of_best = (part[runs.index] for part in self._relative)
        return statistics.mean_over_drops(shares.mask(runs.value.isna() & of_best.notna(), 0), runs)

    def _by_drop(self, values: np.ndarray) -> np.ndarray:
        """From a figure or NaN for each network, the mean of each drop that has any."""
        known = ~np.isnan(values)
        sums, counts = np.bincount(self._drops[known], values[known]), np.bincount(self._drops[known])
        return sums[counts > 0] / counts[counts > 0]

    def best_baseline(self) -> str | None:
        """Of the published methods that cover the most networks, the one with the least mean gap."""
        rows = self.ranking.loc[[solver for solver in self.solvers if base_name(solver) in BASELINES]]
        return rows.sort_values(["networks", "level"], ascending=[False, True]).index[0] if len(rows) else None

    def compare(self, solver: str, against: str) -> Comparison:
        if (against, solver) in self._comparisons:
            return self._comparisons[against, solver].reversed()
        if (solver, against) not in self._comparisons:
            lead = self._by_drop((self.gaps[against] - self.gaps[solver]).to_numpy(float))
            better, worse = int((lead > TIE).sum()), int((lead < -TIE).sum())
            p, leads = statistics.wilcoxon(lead), bool(statistics.signed_ranks(lead).sum() > 0)
            tied = len(lead) - better - worse
            self._comparisons[solver, against] = Comparison(solver, against, better, tied, worse, p, leads)
        return self._comparisons[solver, against]

    def against_others(self, solver: str) -> pd.DataFrame:
        """One solver against each other one, with Holm's correction over just those tests."""
        return self._corrected([(solver, other) for other in self.solvers if other != solver])

    def every_pair(self) -> pd.DataFrame:
        """Every two solvers. `p_holm` corrects over all of them, and `p_holm_study` as `against_others` does."""
        table = self._corrected(list(combinations(self.solvers, 2)))
        in_study: dict[frozenset[str], float] = {}
        for solver in self.studied:
            for row in self.against_others(solver).itertuples():
                pair = frozenset((solver, row.against))
                in_study[pair] = max(row.p_holm, in_study.get(pair, 0))
        pairs = map(frozenset, zip(table.solver, table.against, strict=True))
        return table.assign(p_holm_study=[in_study.get(pair, np.nan) for pair in pairs])[list(COMPARISON_COLUMNS)]

    def _corrected(self, pairs: list[tuple[str, str]]) -> pd.DataFrame:
        tests = [self.compare(*pair) for pair in pairs]
        table = pd.DataFrame(
            [test for test in tests if test.better + test.tied + test.worse], columns=Comparison._fields
        )
        return table.assign(p_holm=statistics.holm(table.p.to_numpy(float)))


def under_study(frame: pd.DataFrame) -> list[str]:
    """The user's solvers, or else the paper's scheme."""
    own = list(frame.solver[frame.own].unique())
    return own or [solver for solver in frame.solver[frame.applies].unique() if base_name(solver) in PAPER_SCHEME]


def all_standings(frame: pd.DataFrame, look: Presentation = PLAIN) -> list[Standings]:
    """The standings on each problem to which some solver applies."""
    studied = under_study(frame)
    runs = counted_runs(distinct(frame), look)
    return [Standings(problem, own, studied, look) for problem, own in by_problem(runs)]
