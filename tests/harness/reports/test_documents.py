"""The reports, with names that are full of markup, in a real browser and a real LaTeX."""

import csv
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import d2dbench
from commands import cli, misbehaving
from d2dbench.text import latex as latex_text
from programs import installed

MARKUP = '<img src=x onerror="document.title=1">|[b]$x^$'
TEX = "my_solver 100% & \\input{x} 解 α=0.5 Γλé²≥ẞ"
FORMULA = "=1+1';DROP TABLE runs;--\x1b[2J/../x"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    networks = [d2dbench.generate("paper", 4, 2).replace(name=FORMULA), "macro-6x2-s0", "p1411-30x3-s0"]
    solvers = [
        {"solver": "hungarian", "name": MARKUP},
        {"solver": "random", "name": TEX},
        {"solver": misbehaving("raises"), "name": "_fragile"},
        "exhaustive",
    ]
    d2dbench.run(networks, problems="total,minmax", solvers=solvers, repeats=2, out=out)
    return out


def test_it_opens_with_the_answer_and_hides_no_failure(folder):
    page = (folder / "report.md").read_text(encoding="utf-8")
    assert page.splitlines()[2].startswith(r"\_fragile has a mean gap of ")
    for words in (
        "3 error",
        "not ranked",
        "Unproven on 1",
        "ZeroDivisionError",
        "seeds 0 to 1",
        "numpy",
        "--repeats 2",
    ):
        assert words in page
    assert "<img" not in page


def test_names_stay_text(folder):
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        assert next(csv.DictReader(file))["instance"].startswith("'=1+1")
    printed = cli("report", folder, "--details", env=os.environ | {"PYTHONUTF8": "1"}, encoding="utf-8").stdout
    assert MARKUP in printed
    assert "\x1b" not in printed
    assert [path.name for path in folder.iterdir() if path.is_dir()] == ["figures"]


@pytest.mark.parametrize("width", [1280, 375])
def test_the_page_in_chromium(folder, width):
    executable = installed("chromium")
    playwright = pytest.importorskip("playwright.sync_api")
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with (
        playwright.sync_playwright() as driver,
        driver.chromium.launch(executable_path=executable, args=quiet) as browser,
    ):
        page, requests = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((folder / "report.html").as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [page.url]
        assert page.title() == "d2dbench report"
        assert MARKUP in page.inner_text("body")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 9
        assert page.locator("td.unproven").count() > 0


def test_the_latex_compiles(folder, tmp_path):
    latex = [installed("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", f"-output-directory={tmp_path}"]
    log = subprocess.run([*latex, "report.tex"], cwd=folder, capture_output=True, text=True, errors="replace")
    assert log.returncode == 0, log.stdout[-2000:]
    tables = (folder / "tables.tex").read_text(encoding="utf-8")
    assert r"my\_solver 100\% \&" in tables
    assert r"$\alpha$=0.5 $\Gamma$$\lambda$\'{e}\textsuperscript{2}$\ge$" in tables
    assert all(table in (folder / "report.tex").read_text(encoding="utf-8") for table in tables.split("\n\n")[1:-2])


def test_latex_takes_any_character(tmp_path):
    characters = [chr(code) for block in ((0x20, 0x500), (0x1E00, 0x2300), (0xFB00, 0xFB07)) for code in range(*block)]
    body = "\n".join(map(latex_text, characters))
    (tmp_path / "all.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8")
    command = [installed("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert log.returncode == 0, log.stdout[-2000:]


def test_an_unfinished_command_says_so(folder, tmp_path):
    shutil.copy(folder / "runs.sqlite", tmp_path)
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as connection, connection:
        connection.execute("DELETE FROM runs WHERE problem = 'total' OR (solver = 'exhaustive' AND status = 'skipped')")
    assert len(d2dbench.report(tmp_path)) == 22
    assert "UNFINISHED: 22 of 48" in (tmp_path / "report.md").read_text(encoding="utf-8")
    assert cli("report", tmp_path).stdout.startswith("!!! UNFINISHED: 22 of 48")


def test_networks_with_nothing_to_compare(tmp_path):
    lacking = d2dbench.generate("paper", 3, 2).replace(name="lacking", pair_to_cellular=None, min_utility=99)
    empty = d2dbench.generate("paper", 0, 2).replace(min_utility=99)
    solvers = ["greedy", "local-ratio", misbehaving("returns_text")]
    d2dbench.run([lacking, empty], problems="cellular,qos", solvers=[*solvers, "exhaustive"], seed=1, out=tmp_path)
    page = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "a mean gap of 0% to the proven optima on 1 network" in page
    assert "Every network is proven infeasible." in page
    assert "Left out as infeasible: 2 networks on qos." in page
    for networks, solver in ((lacking, "greedy"), (empty, solvers[2]), (empty, "local-ratio")):
        d2dbench.run(networks, problems="cellular", solvers=solver, seed=1, out=tmp_path)
        assert "is best" not in (tmp_path / "report.md").read_text(encoding="utf-8")
    assert not list(tmp_path.glob("figures/qos*"))


def test_a_notebooks_backend_that_is_not_installed_does_no_harm(tmp_path):
    code = (
        "import d2dbench, os; d2dbench.run('square-3x0-s0', solvers='all-on', out='.'); print(os.environ['MPLBACKEND'])"
    )
    environment = os.environ | {"MPLBACKEND": "inline"}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout == "inline\n", done.stderr
    assert (tmp_path / "figures" / "map.png").is_file()
