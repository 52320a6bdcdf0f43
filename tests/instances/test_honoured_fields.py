"""The fields of format version 3, and how a problem says which fields it takes."""

import os
import subprocess
import sys

import numpy as np
import pytest

from d2d_instances import PROBLEMS, InputError, Network, Problem, load_network, register_problem, save_network
from d2d_instances.network.fields import FIELDS, fields_of_version
from d2d_instances.problems import PAPER_PROBLEMS, default_problems
from d2d_instances.problems.rate import SumRate
from networks import assert_same_network, case

LINKS = Network(power_levels=[1], pair_to_pair=[[15, 4], [2, 7]])
NEW = {"max_sinr": 3, "circuit_power": 0.05, "amplifier_efficiency": 0.35}
SEVERAL_CHANNELS = {"max_channels_per_pair": 2, "power_budget": 3, "min_rate": 0.5}


def problem(*parents, **attributes):
    return type("Mine", parents, {"name": "mine", "objective": lambda self, allocation: 0.0} | attributes)


@pytest.mark.parametrize("field", NEW | SEVERAL_CHANNELS)
def test_a_new_field_makes_version_3_which_the_papers_problems_skip(field, tmp_path):
    network = case("unit-6x2").replace(**{field: (NEW | SEVERAL_CHANNELS)[field]})
    assert (network.version, default_problems(network)) == (3, ("sum-rate",))
    for name in PAPER_PROBLEMS:
        assert f"cannot honour {field} " in PROBLEMS[name].refusal(network)
    for suffix in ("json", "npz", "mat"):
        save_network(network, tmp_path / f"net.{suffix}")
        assert_same_network(load_network(tmp_path / f"net.{suffix}"), network)


def test_defaults_keep_the_version_and_the_content_id():
    same = LINKS.replace(amplifier_efficiency=1, max_sinr=None)
    assert (same.version, same.content_id) == (2, LINKS.content_id)
    assert (same.max_sinr, same.circuit_power, same.amplifier_efficiency) == (None, None, 1)


@pytest.mark.parametrize("field", NEW)
@pytest.mark.parametrize("value", [0, -3, np.nan, np.inf, [1, 1], "1", True])
def test_a_bad_value_names_its_field(field, value):
    with pytest.raises(InputError, match=f"^{field}: found"):
        LINKS.replace(**{field: value})


def test_an_efficiency_in_per_cent_is_refused():
    with pytest.raises(InputError, match="amplifier_efficiency: found 35; expected a number from 0 to 1"):
        LINKS.replace(amplifier_efficiency=35)


def test_a_capped_link_earns_the_cap_and_interferes_in_full():
    """The SINRs are 15 / 3 and 7 / 5. The floor is on the SINR itself, so it may lie above the cap."""
    capped = problem(SumRate, honours=SumRate.honours | {"max_sinr"})
    posed = capped(LINKS.replace(max_sinr=3, sinr_gap=2, min_sinr=[4, 0]))
    np.testing.assert_allclose(posed.link_rates({"pair_power": [1, 1]})[1], np.log2([2.5, 1.7]))
    assert posed.check({"pair_power": [1, 1]}).feasible


def test_a_subclass_honours_what_its_parent_does():
    assert problem(SumRate).honours == SumRate.honours
    assert problem(SumRate, network_version=2).honours == SumRate.honours
    assert (problem(Problem).honours, problem(Problem).network_version) == (fields_of_version(1), 1)


def test_a_field_that_is_left_out_is_refused_only_where_it_is_set():
    kind = problem(Problem, honours={"pair_to_pair"})
    assert kind.refusal(LINKS) is None
    assert "cannot honour noise, min_sinr of" in kind.refusal(LINKS.replace(min_sinr=1, noise=2))


def test_network_version_2_means_the_fields_of_version_2():
    late = problem(Problem)
    late.network_version = 2
    for kind in (
        problem(Problem, network_version=2),
        problem(type("Mixin", (), {"network_version": 2}), Problem),
        late,
    ):
        assert kind.refusal(LINKS.replace(pair_weight=2)) is None
        assert "cannot honour max_sinr" in kind.refusal(LINKS.replace(max_sinr=3))
    assert "cannot honour pair_weight" in problem(SumRate, network_version=1).refusal(LINKS.replace(pair_weight=2))
    assert SumRate.network_version == 2


def test_a_misspelt_field_is_refused():
    with pytest.raises(InputError, match="Did you mean 'max_sinr'"):
        register_problem(problem(SumRate, honours=SumRate.honours | {"max_snir"}))


def test_a_problem_with_its_own_fields_pickles_alike_in_every_process():
    code = (
        "import pickle; from d2d_instances import Problem\n"
        "class Mine(Problem): honours = Problem.honours | {'max_sinr'}\n"
        "print(pickle.dumps(Mine.honours))"
    )
    printed = {
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(printed) == 1


def test_old_fields_keep_the_positions_that_references_hold():
    assert [list(FIELDS).index(name) for name in ("cellular_power", "min_sinr", "min_cellular_power")] == [0, 12, 21]
