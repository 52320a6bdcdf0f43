"""The built-in suites, and the keys of a suite file."""

from itertools import count, islice

import pytest

import d2dbench
from d2d_instances import InputError, generate, make_problem
from d2d_instances.library.instances import BINDING_SEEDS
from d2d_solvers import make_solver
from d2d_solvers.milp.solver import PREPROCESSING


def binds(network):
    for name in ("qos", "qos-joint"):
        problem = make_problem(name, network)
        result = make_solver("highs").solve(problem)
        if result.method == PREPROCESSING or problem.check(result.allocation).value == network.num_pairs:
            return False
    problem = make_problem("fairness", network)
    balanced = make_solver("exhaustive").solve(problem).allocation
    return balanced is not None and problem.check(balanced).value > 1.000001 * network.load_weight.min(axis=1).sum()


@pytest.mark.parametrize("family", BINDING_SEEDS)
def test_the_benchs_seeds_are_the_first_on_which_the_constraints_bind(family):
    seeds = (seed for seed in count() if binds(generate(family, 10, 3, seed=seed)))
    assert tuple(islice(seeds, 2)) == BINDING_SEEDS[family]


@pytest.mark.parametrize(
    "key", ['solvers = ["all-on"]', "time_limit = 3", 'problems = ["sum-rate"]', "bandwidth = 5e6"]
)
@pytest.mark.parametrize("table", ['[[generate]]\nfamily = "rayleigh"\npairs = [3, 4]', '[labels]\npairs = "N"'])
def test_a_suites_key_below_a_table_is_told_to_move_up(tmp_path, table, key):
    (tmp_path / "late.toml").write_text(f"{table}\n\n{key}\n")
    with pytest.raises(InputError, match=f"{key.split()[0]} stands below .* Move it up"):
        d2dbench.run(tmp_path / "late.toml")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bandwith = 5e6", "Did you mean 'bandwidth'"),
        ('bandwidth = "5 MHz"', "in Hz, such as 5e6"),
        ("bandwidth = nan", "in Hz, such as 5e6"),
        ('labels = { pair = "N" }', "Did you mean 'pairs'"),
        ("labels = { pairs = 3 }", "expected a few words in quotes"),
        ('labels = { mine.py = "Mine" }', "Put a name with a dot in quotes"),
        ('labels = ["N"]', "expected a table"),
        ('relative_to = "all-of"', "Did you mean 'all-on'"),
        ('relative_to = "itlinq"', "name one"),
        ("relative_to = 3", "the name of one solver"),
    ],
)
def test_a_mistake_in_the_presentation_is_refused_before_any_work(tmp_path, line, message):
    solvers = 'solvers = ["all-on", "itlinq[exponent=0.5]", "itlinq[exponent=0.6]"]'
    (tmp_path / "study.toml").write_text(f'{solvers}\n{line}\n[[generate]]\nfamily = "rayleigh"\npairs = [3, 4]\n')
    with pytest.raises(InputError, match=message):
        d2dbench.run(tmp_path / "study.toml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
