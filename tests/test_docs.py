"""The manual's commands and code run, and what it points to exists."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from d2d_instances import PROBLEMS
from d2d_instances.network.fields import FIELDS
from d2d_solvers.registry import SOLVERS, solver_options

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "results" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run.*?-->\n)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@every_page
def test_its_examples_run(page, tmp_path):
    """A block whose first line names a file is saved as that file. Others run in order, in one folder."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for excuse, language, code in BLOCK.findall(text_of(page)):
        if named := re.match(r"[#%] (\w+\.\w+)\n", code):
            (tmp_path / named[1]).write_text(code, encoding="utf-8")
        elif not excuse and language != "text":
            command = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language]
            done = subprocess.run([*command, code], cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            assert "Failures" not in done.stdout


@every_page
def test_its_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_papers_page_names_real_functions_and_tests():
    code = "".join(
        text_of(file)
        for folder in ("instances", "solvers", "benchmarks", "tests")
        for file in (ROOT / folder).rglob("*.py")
    )
    rows = [line.split("|") for line in text_of("docs/paper.md").splitlines() if line.startswith("| ")]
    names = {name for row in rows for name in re.findall(r"`(\w+)`", row[2])}
    for name in names | set(re.findall(r"test_\w+", text_of("docs/paper.md"))):
        assert re.search(rf"(def|class) {name}\b", code), name


def test_every_name_is_documented():
    for name in (*PROBLEMS, *FIELDS):
        assert f"`{name}`" in text_of("docs/problems.md")
    for name in (*SOLVERS, *(option for solver in SOLVERS for option in solver_options(solver))):
        assert f"`{name}`" in text_of("docs/solvers.md") + text_of("docs/baselines.md")


def test_the_readmes_tables_are_those_of_the_published_runs():
    if not (ROOT / "results" / "bench" / "runs.csv").exists():
        pytest.skip("run `make results` first")
    with_tables = runpy.run_path(str(ROOT / "results" / "publish.py"))["with_tables"]
    readme = text_of("README.md")
    assert readme.count("<!-- results/publish.py: ") == 3
    assert with_tables(readme, ROOT / "results") == readme


@pytest.mark.parametrize("page", [ROOT / "README.md", *ROOT.glob("results/*/*.md")], ids=lambda page: page.parent.name)
def test_its_figures_are_there(page):
    for names in re.findall(r'<img src="(.*?)"|!\[.*\]\((.*?)\)', text_of(page)):
        assert (page.parent / "".join(names)).exists()
