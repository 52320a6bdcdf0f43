"""`python -m d2d_solvers.precompile` fills the kernels' cache on two cores, which a first run would do on one."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from .registry import make_solver

#: Solvers and problems in two parts, which take about as long and share few kernels.
PARTS = (
    (("branch-price", "total"), ("local-search", "total")),
    (("exact", "cellular"), ("local-search", "cellular"), ("exact", "qos"), ("exact", "fairness"), ("hybrid", "power")),
)


def _warm_up(part: tuple[tuple[str, str], ...]) -> None:
    for solver, problem in part:
        make_solver(solver).warm_up(problem)


if __name__ == "__main__":
    print("Compiling the solvers' kernels, once", flush=True)
    with ProcessPoolExecutor(len(PARTS), get_context("spawn")) as pool:
        list(pool.map(_warm_up, PARTS))
