"""Q-learning's speed and memory. Select with -m long."""

import pytest

import d2dbench
from d2dbench.paper.printed import TABLE_III

pytestmark = pytest.mark.long


def test_three_players(benchmark):
    benchmark.group = "Q-learning on Table III, 2,000 rounds"
    learning, game = d2dbench.QLearning(), d2dbench.TableGame(TABLE_III)
    learning.learn(game)
    assert benchmark(learning.learn, game).profile == (4, 4, 4)


def test_thirty_players(benchmark, record):
    benchmark.group = "hybrid on one cluster of 30 pairs"
    run = benchmark.pedantic(d2dbench.solve, ["paper-30x1-s0", "power", "hybrid"])
    assert run.status == "feasible"
    record(seconds=run.seconds, peak_MB_of_the_whole_process=run.peak_memory_mb)
