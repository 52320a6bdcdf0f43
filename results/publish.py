"""`python results/publish.py [RESULTS]`, the last step of `make results`.

It writes the README's tables from the published runs, and takes out of each page the figures that git ignores, so that
no published page has a broken image. Each folder's `report.html` keeps them all.
"""

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

from d2dbench.reports.overview import gap_cell
from d2dbench.reports.runs import base_name
from d2dbench.reports.standings import Standings, all_standings
from d2dbench.reports.table import NOTHING, duration, percent
from d2dbench.study.suites import TUNED_SCHEDULERS

RESULTS = Path(__file__).parent
README = RESULTS.parent / "README.md"
PAPER_PROBLEMS = {
    "cellular": "cellular utility",
    "total": "total utility",
    "qos": "QoS assignment",
    "fairness": "fairness",
}
PAPER_SOLVERS = {
    "hungarian": "Hungarian heuristic",
    "random": "random",
    "exhaustive": "exhaustive search",
    "cbc": "PuLP/CBC",
    "cpsat": "CP-SAT",
}
SCHEDULERS = {"fplinq": "FPLinQ", "itlinq": "ITLinQ", "itlinq-plus": "ITLinQ+", "flashlinq": "FlashLinQ"}
UNTUNED = {"all-on": "all links on", "exact": "`exact`, ours, with its proof"}


#: The folder, the problem, the networks' name before the seed, the baseline, and the words for the first three.
BASELINES = (
    ("scheduling", "sum-rate", "square-100x0", "fplinq", "link scheduling, 100 links in 500 m"),
    ("scheduling", "sum-rate", "square-100x0", TUNED_SCHEDULERS["itlinq"], ""),
    ("scheduling", "sum-rate", "square-200x0", "fplinq", "link scheduling, 200 links in 500 m"),
    ("scheduling", "sum-rate", "square-200x0", TUNED_SCHEDULERS["itlinq"], ""),
    ("power-control", "sum-rate-continuous", "rayleigh-20x0", "wmmse", "power control, 20 links with Rayleigh gains"),
    ("underlay", "sum-rate", "underlay-30x10", "swap-matching", "sum rate under SINR floors, 30 × 10"),
    ("objectives", "max-min-rate-continuous", "underlay-12x5", "power-balancing", "max-min rate, 12 × 5"),
    ("objectives", "energy-efficiency-continuous", "underlay-12x5", "dinkelbach", "energy efficiency, 12 × 5"),
    ("objectives", "sum-power-continuous", "underlay-12x5", "foschini-miljanic", "least power, 12 × 5"),
    ("several-channels", "sum-rate-continuous", "underlay-5x10", "water-filling", "a budget over 10 channels, 5 pairs"),
    ("slots", "proportional-fair", "square-30x0", "pf-fplinq", "proportional fairness, 30 links in 100 slots"),
)


def standings(folder: Path, networks: str = "") -> dict[str, Standings]:
    """By problem, on the networks whose names start so."""
    words = ("network_id", "message", "caveat", "cause", "method")
    frame = pd.read_csv(folder / "runs.csv", dtype=dict.fromkeys(words, object)).fillna(dict.fromkeys(words, ""))
    return {item.problem: item for item in all_standings(frame[frame.instance.str.startswith(networks)])}


def table(header: list[str], rows: list[list[str]], words: int = 1) -> str:
    rule = [":--"] * words + ["--:"] * (len(header) - words)
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def paper_table(results: Path) -> str:
    problems = standings(results / "bench")

    def cells(item: Standings, solver: str) -> list[str]:
        return [gap_cell(item, solver), duration(item.ranking.median_seconds[solver])]

    rows = [
        [name, *(cell for problem in PAPER_PROBLEMS for cell in cells(problems[problem], solver))]
        for solver, name in PAPER_SOLVERS.items()
    ]
    return table(["gap on", *(cell for name in PAPER_PROBLEMS.values() for cell in (name, "time"))], rows)


def scheduler_table(results: Path) -> str:
    ranking = standings(results / "square-50")["sum-rate"].ranking

    def cells(solver: str | None) -> list[str]:
        return [percent(ranking.gap[solver]), duration(ranking.median_seconds[solver])] if solver else [NOTHING] * 2

    rows = [[name, *cells(rule), *cells(TUNED_SCHEDULERS.get(rule))] for rule, name in (SCHEDULERS | UNTUNED).items()]
    return table(["gap on sum rate", "as published", "time", "tuned on other layouts", "time"], rows)


def baseline_table(results: Path) -> str:
    rows = []
    for folder, problem, networks, solver, words in BASELINES:
        row = standings(results / folder, f"{networks}-")[problem].ranking.loc[solver]
        gap = " to ".join(dict.fromkeys(f"{share:.1%}" for share in (row.gap, row.to_bound)))
        name = f"`{base_name(solver)}`" + (", tuned" if solver in TUNED_SCHEDULERS.values() else "")
        rows.append([words and f"[{words}](results/{folder}/report.md)", name, gap, str(row.networks)])
    return table(["problem", "baseline", "mean gap", "networks"], rows, words=2)


def with_tables(readme: str, results: Path) -> str:
    for make in (paper_table, scheduler_table, baseline_table):
        before, marker, rest = readme.partition(f"<!-- results/publish.py: {make.__name__} -->\n")
        readme = before + marker + make(results) + re.sub(r"\A(\|.*\n)*", "", rest)
    return readme


def drop_ignored_figures(page: Path) -> None:
    """A report gives each figure a caption in the next paragraph. The paper's page gives none."""

    def kept(match: re.Match[str]) -> str:
        is_ignored = subprocess.run(["git", "check-ignore", "-q", match[1]], cwd=page.parent).returncode == 0
        return "" if is_ignored else match[0]

    caption = r".+\n\n" if page.name == "report.md" else ""
    text = re.sub(rf"^!\[.*\]\((.+)\)\n\n?{caption}", kept, page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    source = Path(sys.argv[1]) if sys.argv[1:] else RESULTS
    README.write_text(with_tables(README.read_text(encoding="utf-8"), source), encoding="utf-8")
    for page in RESULTS.glob("*/*.md"):
        drop_ignored_figures(page)
