"""From a stack of 10,000 ten-link drops to proven labels, by the manual's three commands. Select with -m long."""

import subprocess
import sys
from time import perf_counter

import numpy as np
import pytest

from d2d_solvers import make_solver

DROPS = 10_000
COMMANDS = (
    "import pair_to_pair=H.npy power_levels=1 noise=1 --out drops",
    "run drops --problems sum-rate-continuous --solvers exact --jobs 2 --out labelled",
    "export labelled --out labels.npz",
)


@pytest.mark.long
def test_ten_thousand_labels(benchmark, record, tmp_path):
    benchmark.group = "10,000 labels on two cores, in seconds"
    np.save(tmp_path / "H.npy", np.random.default_rng(100).exponential(size=(DROPS, 10, 10)))
    make_solver("exact").warm_up("sum-rate-continuous")  # compiled once, at the first use ever
    seconds = {}

    def label():
        for words in map(str.split, COMMANDS):
            began = perf_counter()
            subprocess.run([sys.executable, "-m", "d2dbench", *words], cwd=tmp_path, check=True, capture_output=True)
            seconds[words[0]] = perf_counter() - began

    benchmark.pedantic(label)
    proven = np.load(tmp_path / "labels.npz")["proven"]
    assert len(proven) == DROPS
    assert proven.all()
    record(**seconds, all=sum(seconds.values()), proven=f"{proven.sum()}/{DROPS}")
