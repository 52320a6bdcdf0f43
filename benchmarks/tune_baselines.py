"""Each baseline's best options on a grid: python benchmarks/tune_baselines.py [NETWORKS [PROBLEM]]

NETWORKS is a library name without its seed, `square-50x0` by default. Options are chosen on drops that no suite holds.
The table gives the mean on those, and on the drops of the published tables, which have no part in the choice.
"""

import sys
from itertools import product

import numpy as np

from d2d_instances import make_problem
from d2d_instances.library import library_network
from d2d_solvers import make_solver
from d2d_solvers.rate.baselines.solvers import ORDERS

TUNING_SEEDS, PUBLISHED_SEEDS = range(10_000, 10_050), range(20)
GRIDS = {
    "flashlinq": {"threshold_db": range(0, 31, 3), "order": ORDERS},
    "itlinq": {"margin_db": range(-5, 41, 5), "exponent": (0.3, 0.4, 0.5, 0.6, 0.7, 0.8), "order": ORDERS},
    "itlinq-plus": {"exponent": (0.5, 0.6, 0.7, 0.8, 0.9, 1), "inr_exponent": (0, 0.1, 0.2, 0.3), "order": ORDERS},
    "strongest-links": {"share": (None, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7)},
    "fplinq": {"steps": (10, 20, 30, 50, 70, 100, 300)},
    "wmmse": {"steps": (100, 1000, 10_000), "tolerance": (1e-3, 1e-6)},
    "coalition": {"patience": (10, 100, 1000)},
}


def mean_value(name, options, problems):
    """None if the baseline leaves a network unanswered."""
    solver = make_solver(name, **options)
    answers = [solver.solve(problem, 600, 0).allocation for problem in problems]
    if None in answers:
        return None
    return np.mean([problem.check(answer).value for problem, answer in zip(problems, answers, strict=True)])


def best_options(name, problems):
    """Those that differ from the defaults, which win a tie."""
    defaults, sign = vars(make_solver(name)), 1 if problems[0].maximise else -1
    grid = [{}, *(dict(zip(GRIDS[name], values, strict=True)) for values in product(*GRIDS[name].values()))]
    means = [mean_value(name, options, problems) for options in grid]
    best = grid[np.argmax([-np.inf if mean is None else sign * mean for mean in means])]
    return {key: value for key, value in best.items() if value != defaults[key]}


def main(stem="square-50x0", problem="sum-rate"):
    tuning, published = (
        [make_problem(problem, library_network(f"{stem}-s{seed}")) for seed in seeds]
        for seeds in (TUNING_SEEDS, PUBLISHED_SEEDS)
    )
    print("| at its best | tuning drops: default | best | published drops: default | best |\n|:--|--:|--:|--:|--:|")
    for name in GRIDS:
        if mean_value(name, {}, tuning) is not None:
            best = best_options(name, tuning)
            label = name + (f"[{','.join(f'{key}={value}' for key, value in best.items())}]" if best else "")
            means = (mean_value(name, options, drops) for drops in (tuning, published) for options in ({}, best))
            print(f"| `{label}` |", " | ".join("–" if mean is None else f"{mean:.4g}" for mean in means), "|")


if __name__ == "__main__":
    main(*sys.argv[1:])
