"""`python -m d2d_solvers.precompile` fills the kernels' cache on two cores, which a first run would do on one."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from d2d_instances import PROBLEMS, generate

from .certificates.table import certify, refusal
from .methods import warm_up_for
from .registry import SOLVERS, make_solver, solver_class

#: Problems that share kernels go to one process. The slowest to compile come first.
GROUPS = (
    ("sum-rate-continuous",),
    ("sum-rate",),
    ("total",),
    ("qos", "qos-joint", "fairness", "minmax"),
    ("cellular", "bound", "power", "min-power"),
)


def _warm_up(problems: tuple[str, ...]) -> None:
    for problem in problems:
        for solver in SOLVERS:
            if problem in solver_class(solver).problems:
                warm_up_for(make_solver(solver), problem, has_many_levels=False)
        network = generate("rayleigh", 3)
        if not PROBLEMS[problem].refusal(network) and not refusal(posed := PROBLEMS[problem](network)):
            certify(posed, None, False, 0)


if __name__ == "__main__":
    print("Compiling the solvers' kernels, once", flush=True)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(pool.map(_warm_up, GROUPS))
