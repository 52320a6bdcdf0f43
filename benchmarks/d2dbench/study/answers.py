"""Allocations that were made elsewhere, matched to the networks of a run as if a solver had returned them."""

import hashlib
import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from d2d_instances import Allocation, InputError, InputWarning, Network
from d2d_instances.errors import brief
from d2d_instances.files.allocations import from_one_based
from d2d_instances.files.disk import located
from d2d_instances.network.fields import Array
from d2d_solvers import Status

from ..execution.task import Reply, SolverSource
from .answer_files import AnswerFile, Answers
from .entrants import Entrant
from .planning import Instance

Posed = tuple[Instance, str]  # a network, and one of its problems


def answers_entrant(path: Path, source: AnswerFile, chosen: Sequence[Instance]) -> Entrant:
    """The file as a solver. A wrong count or shape is bad input; a wrong value only makes its own row invalid."""
    posed = [(instance, problem) for instance in chosen for problem in instance.problems if instance.supports(problem)]
    networks = [instance.network for instance in dict.fromkeys(instance for instance, _ in posed)]
    names = {network.name for network in networks}
    size = max((net.num_pairs for net in networks), default=0), max((net.num_channels for net in networks), default=1)
    with located(path):
        file = source.answers(names, (len(networks), len(posed)), size)
        rows = _by_name(file, posed, path) if "instance" in file.labels else _by_order(file, posed)
        replies = {case: _reply(file, row, case[0].network) for case, row in rows.items()}
    for doubt in filter(None, (*file.notes, _doubtful_order(file, posed), _doubtful_channels(file, rows))):
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=2)
    covered = {problem for _, problem in rows}
    for instance in chosen:
        for problem in instance.problems:
            if problem in covered:
                lacking = Reply(Status.NO_SOLUTION, "the file has no answer for this problem on this network")
            else:
                lacking = Reply(Status.SKIPPED, f"the file has no answers for {problem}", applies=False)
            replies.setdefault((instance, problem), lacking)
    return Entrant(path.name, SolverSource(hashlib.sha256(b"answers").hexdigest()), replies=replies)


def _by_order(file: Answers, posed: list[Posed]) -> dict[Posed, int]:
    networks = list(dict.fromkeys(instance for instance, _ in posed))
    if "problem" in file.labels:
        rows: dict[Posed, int] = {}
        for problem in _shared_problems(file, posed):
            own = [row for row, name in enumerate(file.labels["problem"]) if name == problem]
            cases = [case for case in posed if case[1] == problem]
            if len(own) != len(cases):
                raise InputError(f"found {len(own):,} answers for {problem}; expected {len(cases):,}, one a network")
            rows |= zip(cases, own, strict=True)
        return rows
    if len(file) == len(networks):
        position = {instance: row for row, instance in enumerate(networks)}
        return {case: position[case[0]] for case in posed}
    if len(file) == len(posed):
        return {case: row for row, case in enumerate(posed)}
    raise InputError(
        f"found {len(file):,} answers (pair_power has shape {file.arrays['pair_power'].shape}); expected "
        f"{len(networks):,}, a row for each network, in order. An array `instance` would match them by name"
    )


def _by_name(file: Answers, posed: list[Posed], path: Path) -> dict[Posed, int]:
    """Networks that share a name take its rows in order."""
    problems = _shared_problems(file, posed) if "problem" in file.labels else {problem for _, problem in posed}
    posed = [case for case in posed if case[1] in problems]
    held: dict[tuple[str, str | None], list[int]] = defaultdict(list)
    for row, name in enumerate(file.labels["instance"]):
        held[name, file.labels["problem"][row] if "problem" in file.labels else None].append(row)
    contents: dict[str, list[str]] = defaultdict(list)
    for instance, _ in posed:
        if instance.network.content_id not in contents[instance.network.name]:
            contents[instance.network.name].append(instance.network.content_id)
    names = set(file.labels["instance"])
    missing = [name for name in contents if name not in names]
    if len(missing) > file.left_out or len(missing) == len(contents) > 0:
        raise InputError(
            f"found answers for {len(contents) - len(missing):,} of the {len(contents):,} networks, and none for "
            f"{brief(missing[0])}. Its first instance is {brief(next(iter(file.labels['instance']), None))}. "
            "A row of NaN stands for no answer"
        )
    rows = {}
    for instance, problem in posed:
        name = instance.network.name
        own, same_name = held.get((name, problem)) or held.get((name, None)), contents[name]
        if own and len(own) != len(same_name):
            raise InputError(
                f"found {len(own):,} answers for {brief(name)}; expected {len(same_name):,}. "
                "An array `problem` tells answers to different problems apart"
            )
        if own:
            rows[instance, problem] = own[same_name.index(instance.network.content_id)]
    if len(names) > (used := len(contents) - len(missing)):
        message = f"{path} has answers for {len(names):,} networks, of which this run has {used:,}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return rows


def _shared_problems(file: Answers, posed: list[Posed]) -> set[str]:
    held, asked = set(file.labels["problem"]), {problem for _, problem in posed}
    if not held & asked:
        raise InputError(f"found answers for {brief(sorted(held))}; expected {brief(sorted(asked))}. See --problems")
    return held & asked


def _doubtful_order(file: Answers, posed: list[Posed]) -> str:
    """A folder and a shell's wildcard both put net10 before net2, which is seldom the order of the rows."""
    names = list(dict.fromkeys(instance.network.name for instance, _ in posed))
    if "instance" in file.labels or names != sorted(names):
        return ""
    for first, second in pairwise(names):
        if re.split(r"\d+", first) == re.split(r"\d+", second) and _numbers_in(first) > _numbers_in(second):
            return (
                f"its rows are matched by order, in which {brief(first)} comes before {brief(second)}. "
                "An array `instance` would match them by name"
            )
    return ""


def _numbers_in(name: str) -> list[int]:
    return list(map(int, re.findall(r"\d+", name)))


def _doubtful_channels(file: Answers, rows: dict[Posed, int]) -> str:
    """Counted from 1 by mistake, only the rows that use the last channel would be invalid, and the rest misread."""
    channels = [array for key, array in file.arrays.items() if key.endswith("channel")]
    if file.first_channel or any((array < 0).any() for array in channels):
        return ""
    for (instance, _), row in rows.items():
        count = instance.network.num_channels
        if any((array[row] == count).any() for array in channels):
            return f"found channel {count} where the last is {count - 1}. If channels count from 1, add --one-based"
    return ""


def _reply(file: Answers, row: int, network: Network) -> Reply:
    parts = {key: _trimmed(key, rows[row], network, file.first_channel) for key, rows in file.arrays.items()}
    seconds = None if file.seconds is None or np.isnan(file.seconds[row]) else float(file.seconds[row])
    answer = [part for key, part in parts.items() if key != "cellular_power"]
    if network.num_pairs and all(np.isnan(part).all() for part in answer):
        return Reply(Status.NO_SOLUTION, seconds=seconds)
    if "cellular_power" in parts and np.isnan(parts["cellular_power"]).all():
        del parts["cellular_power"]
    try:
        allocation = Allocation(**parts)
        allocation = from_one_based(allocation) if file.first_channel else allocation
    except InputError as error:
        return Reply(Status.INVALID, str(error), seconds=seconds)
    return Reply(Status.FEASIBLE, allocation=allocation.to_dict(), seconds=seconds, first_index=file.first_channel)


def _trimmed_matrix(power: Array, network: Network) -> Array:
    """(K, Q) powers without their padding."""
    pairs, channels = network.num_pairs, network.num_channels
    padding = np.append(power[pairs:], power[:, channels:])
    if (np.nan_to_num(padding) != 0).any():
        raise InputError(
            f"pair_power: found a power outside the {pairs} pairs and {channels} channels of {network.name}"
        )
    return power[:pairs, :channels]


def _trimmed(key: str, values: Array, network: Network, first_channel: int) -> Array:
    """A row without its padding."""
    if values.ndim == 2:
        return _trimmed_matrix(values, network)
    size, links = (network.num_pairs, "pairs") if key.startswith("pair") else (network.num_cellular, "users")
    if key == "cellular_power" and len(values) == 1:  # one power for every user
        return np.repeat(values, size)
    padding = values[size:]
    is_blank = np.isnan(padding) | (key.endswith("channel") & (padding < first_channel))
    if values.dtype == bool:  # a schedule can only be padded with False
        is_blank = ~padding
    if len(values) < size or not is_blank.all():
        found = f"{key}: found {len(values):,} numbers in a row; expected {size:,}, for the {links} of {network.name}"
        if len(values) < size or padding.any():
            raise InputError(found)
        fix = "If channels count from 1, add --one-based" if key.endswith("channel") else "Pad a row with NaN, not 0"
        raise InputError(f"{found}. {fix}")
    return values[:size]
