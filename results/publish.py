"""`python results/publish.py [RESULTS]`, the last step of `make results`.

It writes the README's two tables from the runs in `bench` and `square-50`, and takes out of each page the figures that
git ignores, so that no published page has a broken image. Each folder's `report.html` keeps them all.
"""

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

from d2dbench.reports.overview import gap_cell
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


def standings(folder: Path) -> dict[str, Standings]:
    words = dict.fromkeys(("network_id", "message", "caveat", "cause", "method"), str)  # an empty cell stays text
    frame = pd.read_csv(folder / "runs.csv", converters=words)
    return {item.problem: item for item in all_standings(frame)}


def table(header: list[str], rows: list[list[str]]) -> str:
    rule = [":--", *["--:"] * (len(header) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def paper_table(folder: Path) -> str:
    problems = standings(folder)

    def cells(item: Standings, solver: str) -> list[str]:
        return [gap_cell(item, solver), duration(item.ranking.median_seconds[solver])]

    rows = [
        [name, *(cell for problem in PAPER_PROBLEMS for cell in cells(problems[problem], solver))]
        for solver, name in PAPER_SOLVERS.items()
    ]
    return table(["gap on", *(cell for name in PAPER_PROBLEMS.values() for cell in (name, "time"))], rows)


def scheduler_table(folder: Path) -> str:
    ranking = standings(folder)["sum-rate"].ranking

    def cells(solver: str | None) -> list[str]:
        return [percent(ranking.gap[solver]), duration(ranking.median_seconds[solver])] if solver else [NOTHING] * 2

    rows = [[name, *cells(rule), *cells(TUNED_SCHEDULERS.get(rule))] for rule, name in (SCHEDULERS | UNTUNED).items()]
    return table(["gap on sum rate", "as published", "time", "tuned on other layouts", "time"], rows)


def with_tables(readme: str, results: Path) -> str:
    for suite, make in (("bench", paper_table), ("square-50", scheduler_table)):
        before, marker, rest = readme.partition(f"<!-- make readme: {suite} -->\n")
        readme = before + marker + make(results / suite) + re.sub(r"\A(\|.*\n)*", "", rest)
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
