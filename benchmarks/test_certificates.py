"""What a certificate costs to make and to verify, beside the solve. Select with -m long."""

import json
import subprocess
import sys
from statistics import median
from time import perf_counter

import pytest

from d2d_instances import make_problem, save_network
from d2d_instances.library import library_network
from d2d_solvers import Status, make_solver
from d2d_solvers.certificates.table import certify

pytestmark = pytest.mark.long

SEEDS = range(1000, 1010)  # not the library's
#: A child's own peak of memory, which would include its parent's if it were read from outside.
VERIFY = """
import atexit, runpy, sys
peak = lambda: next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
atexit.register(lambda: print(peak() if sys.platform == "linux" else 0, file=sys.stderr))
runpy.run_module("d2d_verify", run_name="__main__")
"""


@pytest.mark.parametrize(
    ("networks", "name"),
    [
        ("square-50x0", "sum-rate"),
        ("underlay-30x10", "sum-rate"),
        ("paper-12x5", "total"),
        ("paper-50x10", "cellular"),
        ("rayleigh-20x0", "sum-rate-continuous"),
        ("square-10x0", "sum-rate-continuous"),
    ],
)
def test_making_and_verifying(benchmark, record, tmp_path, networks, name):
    """The verifier runs as a program of its own, so its time includes starting Python."""
    benchmark.group, solver = "certificates: seconds, median and most", make_solver("exact")
    solver.warm_up(name)
    network, proof = tmp_path / "network.json", tmp_path / "proof.json"

    def measured(seed):
        problem = make_problem(name, library_network(f"{networks}-s{seed}"))
        save_network(problem.network, network)
        if seed == SEEDS[0]:  # load the kernels
            certify(problem, solver.solve(problem, 0.01, 0).allocation, True, 0)
        started = perf_counter()
        result, solved = solver.solve(problem, 60, 0), perf_counter()
        assert result.status is Status.OPTIMAL
        certify(problem, result.allocation, True, 60).write(proof)
        made = perf_counter()
        done = subprocess.run([sys.executable, "-c", VERIFY, network, proof, "--json"], capture_output=True, text=True)
        assert json.loads(done.stdout)["proven"]
        return (
            solved - started,
            made - solved,
            perf_counter() - made,
            proof.stat().st_size / 1e6,
            int(done.stderr) / 1e3,
        )

    solving, making, verifying, size, memory = zip(*benchmark.pedantic(lambda: list(map(measured, SEEDS))), strict=True)
    seconds = {"solve": solving, "make": making, "verify": verifying}
    record(
        networks=networks,
        problem=name,
        **{step: f"{median(times):.2g}, {max(times):.2g}" for step, times in seconds.items()},
        largest_file_MB=max(size),
        most_memory_MB=max(memory),
    )
    assert max(size) < 20 and max(memory) < 1000
