"""From a suite and its settings to the list of runs, each with the key under which it may be reused."""

import copy
import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from d2d_instances import PROBLEMS, InputError, Network, Problem, make_problem
from d2d_instances.library import find_reference
from d2d_instances.network.fields import FIELDS, LARGE_FIELD, OBSERVED
from d2d_instances.problems import default_problems

from ..execution.sources import named_source
from ..execution.task import Limits
from ..record.estimates import refusal
from .entrants import Entrant
from .problems import OwnProblem, resolve_problem, with_problems
from .suites import Case

MAX_RUNS = 5_000_000


@dataclass(frozen=True, eq=False)
class Instance:
    network: Network
    problems: tuple[str, ...]
    drop: str | None = None
    parameter: str | None = None
    setting: int | float | str | None = None
    redraws: int = 0

    def problem(self, name: str) -> Problem:
        """On a copy of the network, so that whatever it builds is freed with it."""
        return make_problem(name, copy.copy(self.network))

    def supports(self, problem: str) -> bool:
        return not refusal(PROBLEMS[problem], self.network)

    def perfect(self) -> "Instance":
        """The same without estimates."""
        return replace(self, network=self.network.perfect()) if self.network.has_estimates else self

    def fields(self) -> set[str]:
        """Those worth keeping: all but a large deferred one that none of its problems needs."""
        network = self.network
        needed = {field for name in self.problems for field in PROBLEMS[name].fields_read(network)}
        needed |= {field for pair in OBSERVED.items() if network.has(pair[0]) for field in pair}
        is_large = network.num_pairs**2 * network.num_channels > LARGE_FIELD
        return set(filter(network.has, FIELDS)) - (network.deferred().keys() - needed if is_large else set())

    def library_rows(self) -> Iterator[tuple[Any, ...]]:
        for name in filter(self.supports, self.problems):
            if found := find_reference(self.problem(name)):
                allocation = found.allocation and json.dumps(found.allocation.to_dict())
                yield self.network.content_id, name, found.value, found.bound, allocation


@dataclass(frozen=True)
class Planned:
    instance: Instance
    problem: str
    entrant: Entrant
    seed: int
    key: str
    problem_code: str  # the code id of a user's own problem, or ""

    def plan_row(self) -> tuple[Any, ...]:
        """Its row of the store's table `plan`."""
        instance, entrant = self.instance, self.entrant
        sweep = instance.parameter, instance.setting, instance.redraws
        return self.key, instance.network.name, entrant.label, not entrant.source.built_in, instance.drop, *sweep

    def columns(self, limits: Limits) -> dict[str, Any]:
        return {
            "key": self.key,
            "network_id": self.instance.network.content_id,
            "problem": self.problem,
            "problem_code": self.problem_code,
            "solver": self.entrant.label,
            "code_id": self.entrant.source.code_id,
            "built_in": self.entrant.source.built_in or "",
            "options": json.dumps(self.entrant.source.options, sort_keys=True),
            "seed": self.seed,
            "time_limit": limits.seconds,
            "memory_limit": limits.memory_mb,
        }


def instances(cases: Sequence[Case], problems: Sequence[Any] | None) -> list[Instance]:
    """Each network once, with its problems."""
    asked = None if problems is None else tuple(dict.fromkeys(map(resolve_problem, problems)))
    if asked == ():
        raise InputError(f"no problem is named. Choose from: {', '.join(PROBLEMS)}")
    # A suite that poses a problem only on some of its networks keeps to those.
    posed = {name for case in cases for name in case.problems or ()}
    found: dict[tuple[Any, ...], Instance] = {}
    for case in cases:
        if asked is None:
            names = case.problems or default_problems(case.network)
        else:
            names = tuple(name for name in asked if not case.problems or name in case.problems or name not in posed)
        identity = (case.network.name, case.network.content_id, case.parameter, case.setting)
        earlier = found[identity].problems if identity in found else ()
        if names:
            names = tuple(dict.fromkeys((*earlier, *names)))
            found[identity] = Instance(case.network, names, case.drop, case.parameter, case.setting, case.redraws)
    if not found:
        raise InputError("there is no network to run. Name a suite, a file or an instance")
    return list(found.values())


def plan(
    chosen: list[Instance], entrants: list[Entrant], limits: Limits, seeds: range, own: list[OwnProblem]
) -> list[Planned]:
    """Every run, in the order of the tables. Answers from a file count once, whatever the seeds."""
    if not entrants:
        raise InputError("no solver is named. `d2dbench list solvers` shows ours")
    check_run_count(sum(len(instance.problems) for instance in chosen) * len(entrants) * len(seeds))
    codes = {problem.kind.name: problem.code_id for problem in own}
    return [
        _planned(instance, problem, codes.get(problem, ""), entrant, limits, seed)
        for instance in chosen
        for problem in instance.problems
        for entrant in entrants
        for seed in (seeds if entrant.replies is None else seeds[:1])
    ]


def check_run_count(count: int) -> None:
    if count > MAX_RUNS:
        raise InputError(f"that makes {count:,} runs, past the limit of {MAX_RUNS:,}. Split it into several commands")


def reference_runs(
    chosen: list[Instance], entrants: list[Entrant], limits: Limits, seed: int, own: list[OwnProblem]
) -> list[Planned]:
    """`exact` on the true gains of each network with estimates, if it is among the solvers. They are in no table."""
    exact = next((entrant for entrant in entrants if entrant.is_exact), None)
    if exact is None:
        return []
    exact = replace(exact, source=with_problems(named_source("exact", {}), own))
    codes = {problem.kind.name: problem.code_id for problem in own}
    found = (
        _planned(perfect, problem, codes.get(problem, ""), exact, limits, seed)
        for instance in chosen
        if instance.network.has_estimates
        for perfect in [instance.perfect()]
        for problem in filter(instance.supports, instance.problems)
    )
    return list({item.key: item for item in found}.values())  # one for all estimates of a drop


def _planned(
    instance: Instance, problem: str, problem_code: str, entrant: Entrant, limits: Limits, seed: int
) -> Planned:
    source = entrant.source
    solver = vars(entrant.replies[instance, problem]) if entrant.replies else (source.built_in, source.options)
    parts = (instance.network.content_id, problem, problem_code, source.code_id, solver, vars(limits), seed)
    key = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
    return Planned(instance, problem, entrant, seed, key, problem_code)
