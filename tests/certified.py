"""Making certificates, changing them and verifying them, for tests."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from hypothesis import strategies as st

from d2d_instances import make_problem
from d2d_instances.files.networks import network_to_dict
from d2d_solvers import make_solver
from d2d_solvers.certificates.file import Certificate
from d2d_solvers.certificates.table import TREES, certify
from d2d_solvers.certificates.tree import Task
from d2d_verify import problem as checked
from d2d_verify.verdict import method_for, verify
from networks import KINDS, random_network
from rate_networks import KINDS as RATE_KINDS
from rate_networks import random_rate_network

FREE = {"min_sinr": None, "min_cellular_sinr": None, "max_pairs_per_channel": None}
#: Each of the verifier's methods: the problem, the most channels, and fields to set.
SHAPES = {
    "clusters": ("sum-rate", 3, {}),
    "assignment": ("sum-rate", 3, {"max_pairs_per_channel": 1}),
    "scheduling": ("sum-rate", 1, {}),
    "cellular": ("cellular", 3, {}),
    "total": ("total", 3, {}),
    "ranges": ("sum-rate-continuous", 1, {}),
    "tangents": ("sum-rate-continuous", 1, FREE),
}


def random_problem(shape, seed, other=0):
    """A small problem. `other` draws another network of the same sizes."""
    (name, channels, fields), random = SHAPES[shape], np.random.default_rng(seed)
    pairs = random.choice([0, 1, 2, 3, 4, 4, 5, 5] if shape != "scheduling" else [0, 1, 3, 5, 6, 7, 7])
    channels = random.integers(min(channels, 2), channels + 1)
    if name in ("cellular", "total"):
        return make_problem(name, random_network(seed + other, pairs, random.integers(1, 4), random.choice(KINDS)))
    sizes = pairs, random.integers(channels + 1), channels
    return make_problem(name, random_rate_network(seed + other, *sizes, random.choice(RATE_KINDS), **fields))


seeds = st.integers(0, 2**31)


def best_of(problem):
    """The best allocation and its checked value, by enumeration where power has levels; None and −inf for none."""
    allocation = make_solver("exact" if problem.continuous else "exhaustive").solve(problem, 20, 0).allocation
    return allocation, -np.inf if allocation is None else problem.check(allocation).value


def as_data(certificate):
    with TemporaryDirectory() as folder:
        certificate.write(path := Path(folder, "proof.json"))
        return json.loads(path.read_text())


def certificate_of(problem, allocation):
    return as_data(certify(problem, allocation, True, 20))


def method_of(problem, pairs=None, counts_user=True):
    view = checked.Problem(problem.name, network_to_dict(problem.network))
    return method_for(view, np.arange(view.pairs) if pairs is None else pairs, counts_user)


def forged(problem, allocation, cutoff):
    """The provers' best try at a bound of `cutoff`, which may be false."""
    with np.errstate(all="ignore"):
        tree = TREES[type(problem)](problem, Task(method_of(problem), allocation, cutoff, True, 0.1, 2e5))
    return as_data(Certificate(problem.name, allocation, [(np.arange(problem.network.num_pairs), tree)], True))


def with_tree(data, **arrays):
    """With some keys of its one region changed."""
    return data | {"regions": [data["regions"][0] | arrays]}


def verdict_on(problem, data, time_limit=20):
    """The network goes through JSON too."""
    network = json.loads(json.dumps(network_to_dict(problem.network), default=np.ndarray.tolist))
    with TemporaryDirectory() as folder:
        (path := Path(folder, "proof.json")).write_text(json.dumps(data))
        return verify(network, path, time_limit)


def bound_of(verdict):
    return -np.inf if verdict["infeasible"] else np.inf if verdict["bound"] is None else verdict["bound"]
