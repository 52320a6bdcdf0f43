"""The rules that docs/architecture.md states."""

import ast
import json
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

from d2d_instances import PROBLEMS
from d2d_solvers.registry import SOLVERS as SOLVER_NAMES
from d2d_solvers.registry import solver_class

ROOT = Path(__file__).parents[1]
PACKAGES = [ROOT / "instances" / "d2d_instances", ROOT / "solvers" / "d2d_solvers", ROOT / "benchmarks" / "d2dbench"]
SOLVERS, VERIFIER = PACKAGES[1], ROOT / "verifier" / "d2d_verify"
PROBLEM_CLASSES = {kind.__name__ for kind in PROBLEMS.values()}
KINDS = {"utility", "load", "power", "rate", "paper"}


def nodes(folder, kind):
    for file in sorted(folder.rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, kind):
                yield f"{file.relative_to(ROOT)}:{node.lineno}", node


def module_name(file, package):
    return ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")


def imports(package):
    """For each module of a package, the full dotted name of all that it imports, anywhere in it and in any way."""
    found = {}
    for file in sorted(package.rglob("*.py")):
        names = found[module_name(file, package)] = set()
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), module_name(file.parent, package))
                names.update(f"{base}.{alias.name}" for alias in node.names)
    return found


def within(name, folders):
    return any(f"{name}.".startswith(f"{folder}.") for folder in folders)


def crossings(package, sources, targets):
    """The imports that lead from one of the `sources` into one of the `targets`."""
    found = {module: names for module, names in imports(package).items() if within(module, sources)}
    assert found, f"{sources} is gone"
    return sorted((module, name) for module, names in found.items() for name in names if within(name, targets))


def circle(package):
    """Modules that import each other in a circle, also inside functions or only for types; [] if there are none."""
    found = imports(package)

    def module_of(name):
        return name if name in found or not name else module_of(name.rpartition(".")[0])

    try:
        TopologicalSorter({module: set(map(module_of, names)) - {module} for module, names in found.items()}).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.mark.parametrize("level", [0, 1])
def test_imports_run_one_way(level):
    assert crossings(PACKAGES[level], [PACKAGES[level].name], [above.name for above in PACKAGES[level + 1 :]]) == []


def test_the_verifier_and_the_solvers_share_no_code():
    assert crossings(VERIFIER, [VERIFIER.name], [package.name for package in PACKAGES]) == []
    assert crossings(PACKAGES[0], [PACKAGES[0].name], [VERIFIER.name]) == []
    users = {module for module, _ in crossings(SOLVERS, [SOLVERS.name], [VERIFIER.name, "d2d_solvers.certificates"])}
    assert {module.split(".")[1] for module in users} == {"certificates", "precompile"}


@pytest.mark.parametrize("folder", ["clusters", "milp", "support"])
def test_shared_methods_know_no_kind_of_problem(folder):
    assert crossings(SOLVERS, [f"d2d_solvers.{folder}"], [f"d2d_solvers.{kind}" for kind in KINDS]) == []
    for place, node in nodes(SOLVERS / folder, ast.ImportFrom):
        assert PROBLEM_CLASSES.isdisjoint(alias.name for alias in node.names), place


@pytest.mark.parametrize("package", [*PACKAGES, VERIFIER], ids=lambda package: package.name)
def test_no_imports_run_in_a_circle(package):
    assert circle(package) == []


@pytest.mark.parametrize(
    "line",
    [
        "from ...rate.links import Links",
        "from ... import rate",
        "import top.rate.links",
        "from top import rate",
        "def late():\n    from top.rate import links",
    ],
)
def test_a_planted_import_is_seen(tmp_path, line):
    files = {
        "clusters/search/state.py": line,
        "rate/__init__.py": "from . import links",
        "rate/links.py": "from ..clusters.search import state",
    }
    for name, text in files.items():
        (tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "top" / name).write_text(text)
    assert len(crossings(tmp_path / "top", ["top.clusters"], ["top.rate"])) == 1
    assert "top.clusters.search.state" in circle(tmp_path / "top")


def test_only_the_tables_ask_which_problem_it_is():
    for place, node in nodes(SOLVERS, ast.Compare | ast.Call | ast.Match):
        is_class_test = isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass")
        if is_class_test or not isinstance(node, ast.Call):
            parts = list(ast.walk(node))
            assert PROBLEM_CLASSES.isdisjoint(part.id for part in parts if isinstance(part, ast.Name)), place
            assert PROBLEMS.keys().isdisjoint(part.value for part in parts if isinstance(part, ast.Constant)), place


#: In a new process, so that no other test has loaded anything.
LOADED_ON_THE_CLOCK = """
import json, sys
from d2d_instances import make_problem
from d2d_instances.library import library_network
from d2d_solvers import make_solver
from d2d_solvers.support.compiled import loaded_kernels

solver, name, *instances = sys.argv[1:]
solver = make_solver(solver)
solver.warm_up(name)
fields = {"circuit_power": 0.05} if name.startswith("energy") else {}
problems = [make_problem(name, library_network(instance).replace(**fields)) for instance in instances]
for problem in problems:
    problem.load()
before = loaded_kernels() | set(sys.modules)
for problem in problems:
    solver.solve(problem, 0.3, 0)
print(json.dumps(sorted((loaded_kernels() | set(sys.modules)) - before)))
"""
PAPER_NETWORKS = ["paper-12x5-s1", "hotspot-30x6-uplink-shannon-m3-s1", "macro-100x10-tight-s1", "p1411-5x1-m1-s0"]
RATE_NETWORKS = [
    "underlay-12x5-free-s0",
    "underlay-30x10-s0",
    "underlay-8x3-matching=open-num_channels=4-s0",
    "underlay-20x20-free-max_pairs_per_channel=1-s0",
    "underlay-6x1-s0",
    "square-20x0-s0",
    "rayleigh-10x0-m3-min_sinr=0.5-s0",
]


def distinct_problems(solver):
    """The other objectives on links share the sum rate's code, but for that of `exact`."""
    problems = solver_class(solver).problems
    first = [name for name in problems if PROBLEMS[name].network_version == 1 or name.startswith("sum-rate")]
    return problems if solver == "exact" else first or problems[:1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "problem"), [(solver, problem) for solver in SOLVER_NAMES for problem in distinct_problems(solver)]
)
def test_nothing_is_compiled_or_imported_on_the_clock(solver, problem):
    networks = PAPER_NETWORKS if PROBLEMS[problem].network_version == 1 else RATE_NETWORKS
    command = [sys.executable, "-c", LOADED_ON_THE_CLOCK, solver, problem, *networks]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == []
