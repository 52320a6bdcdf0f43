"""Nothing of ours happens on a solver's clock."""

import time

import numpy as np
import pytest

import d2dbench
from commands import NETWORK
from d2d_instances.network.fields import LARGE_FIELD, Deferred
from d2dbench.execution.clock import Clock
from d2dbench.execution.task import Limits, Reply
from d2dbench.record.judging import judge

BUILD_SECONDS = 3  # past the hard limit of these runs


class SlowGains(Deferred):
    portable = True

    def __init__(self, pairs):
        self.shape = (pairs, pairs, 2)

    def build(self):
        time.sleep(1)
        return np.ones(self.shape)

    def fingerprint(self):
        return "slow"


def test_a_large_field_is_built_off_the_clock_and_only_if_it_is_read(monkeypatch):
    """`cellular` does not need `pair_to_pair`, but a user's solver may read it all the same."""
    network = d2dbench.generate("paper", 400, 2).replace(pair_to_pair=SlowGains(400))
    assert np.prod(network.deferred()["pair_to_pair"].shape) > LARGE_FIELD
    monkeypatch.setattr(d2dbench.Network, "__getattr__", d2dbench.Network.__getattr__)  # to undo the clock's change
    pauses = []
    clock = Clock(pauses.append)
    clock.start(network)
    assert network.noise
    assert not pauses
    assert network.pair_to_pair.all()
    assert clock.stop() < 1
    assert (pauses, clock.used_fields) == ([True, False], {"pair_to_pair"})


@pytest.mark.slow
def test_the_hard_limit_waits_for_a_large_field(project):
    (project / "mine.py").write_text(
        "import time\n"
        "from d2d_instances.network import network\n"
        "from helper import answer\n"
        "check = network.check_values\n"
        f"network.check_values = lambda *field: (time.sleep({BUILD_SECONDS}), check(*field))\n"
        "def allocate(problem, time_limit, seed):\n"
        "    return answer(problem) | {'message': getattr(problem.network, 'pair_to' + '_pair').shape}\n"
    )
    found = d2dbench.solve("paper-400x2-s0", "cellular", "mine.py:allocate", time_limit=0.5)
    assert (found.status, found.message) == ("feasible", "(400, 400, 2)")


@pytest.mark.parametrize(("seconds", "late", "too_late"), [(1, False, False), (1.19, True, False), (1.21, True, True)])
def test_an_answer_is_too_late_after_a_tenth_more_and_a_tenth_of_a_second(seconds, late, too_late):
    problem = d2dbench.make_problem("cellular", d2dbench.generate("paper", 2, 2))
    allocation = {"cellular_channel": [0, 1], "pair_channel": [0, 1], "pair_power": [2, 2]}
    run = judge(problem, Reply("feasible", allocation=allocation, seconds=seconds), Limits(1))
    assert (run.status, run.late, run.too_late) == ("feasible", late, too_late)


@pytest.mark.slow
def test_a_late_answer_is_kept_but_does_not_win(project):
    frame = d2dbench.run(NETWORK, problems="cellular", solvers="claims.py:late,random", time_limit=0.1, out="out")
    assert frame.too_late.tolist() == [True, False]
    assert frame.value[0] > frame.value[1]
    ranking = (project / "out" / "report.md").read_text().partition("## cellular")[2]
    assert "random is best" in ranking
