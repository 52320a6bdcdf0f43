"""Allocations from a file, scored as a solver."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import d2dbench
from commands import cli, rows
from matlab import VERSIONS, save

NETWORKS = ["paper-5x2-s1", "paper-4x3-s2", "paper-5x2-s3"]  # of two sizes, so that the export is padded
LINKS = [f"rayleigh-3x0-s{seed}" for seed in range(4)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("d2dbench.reports.write_reports", lambda *arguments: None)
        return folder, d2dbench.run(NETWORKS, problems="cellular,total", solvers="exhaustive", out=folder)


def scored(networks, file="mine.npz", problems=None, one_based=False, **arrays):
    if arrays:
        np.savez(file, **arrays)
    return d2dbench.run(networks, problems=problems, solvers=[], answers=file, one_based=one_based)


@pytest.mark.parametrize(("file", "one_based"), [("mine.npz", False), ("mine.mat", True), ("mine.mat", False)])
def test_an_export_scores_what_it_says_in_any_order(study, file, one_based):
    d2dbench.export(study[0], file, one_based=one_based)
    frame = scored(NETWORKS[::-1], file).set_index(["instance", "problem"])
    assert frame.value.to_dict() == study[1].set_index(["instance", "problem"]).value.to_dict()
    assert set(frame.solver) == {file}
    assert set(frame.status) == {"feasible"}  # the file's `bound` and `proven` prove nothing
    assert frame.seconds.isna().all()


def test_without_names_the_order_counts(study):
    arrays = d2dbench.export(study[0], "labels.npz", problems="total")
    bare = {key: arrays[key] for key in ("cellular_channel", "pair_channel", "pair_power")}
    best = study[1].query("problem == 'total'").value.tolist()
    assert scored(NETWORKS, problems="total", **bare).value.tolist() == best
    assert scored(NETWORKS[::-1], problems="total").value[0] < best[2]


def test_powers_alone_answer_a_network_of_one_channel():
    power = np.array([[1, 0, 0], [0.5, 0.25, 1], [np.nan] * 3, [2, 0, 0]], np.float32)
    frame = scored(LINKS, problems="sum-rate-continuous", pair_power=power, seconds=[0.5, np.nan, 1, 1])
    assert frame.status.tolist() == ["feasible", "feasible", "no-solution", "invalid"]
    assert frame.value[0] == pytest.approx(np.log2(1 + d2dbench.generate("rayleigh", 3, 0).pair_to_pair[0, 0, 0]))
    np.testing.assert_equal(frame.seconds.to_numpy(), [0.5, np.nan, 1, 1])
    np.save("mine.npy", power)
    assert scored(LINKS, "mine.npy", "sum-rate-continuous").value.equals(frame.value)


@pytest.mark.slow
def test_the_command_line_reports_a_changed_file_afresh():
    values = []
    for power in ([1, 0, 0], [0, 1, 0]):
        np.savez("model.npz", pair_power=[power] * 4)
        done = cli("run", *LINKS, "--answers", "model.npz", "--solvers", "exhaustive", "--out", "out", "--repeats", 2)
        mine = rows("out").query("solver == 'model.npz'")
        assert (len(mine), mine.reference_proven.all()) == (4, True)
        values.append(mine.value.tolist())
    assert values[0] != values[1]
    assert "model.npz" in done.stdout
    assert "nan" not in (done.stdout + Path("out/report.md").read_text()).lower().split()


@pytest.mark.parametrize(
    ("arrays", "complaint"),
    [
        ({"pair_power": np.ones((5, 3))}, "found 5 answers .* expected 4"),
        ({"pair_power": np.ones((4, 2))}, "found 2 numbers in a row; expected 3"),
        ({"pair_power": np.ones((4, 5))}, "found 5 numbers in a row; expected 3"),
        ({"pair_power": np.eye(5)[[0, 1, 2, 0]]}, "expected 3.*Pad a row with NaN"),
        (
            {"pair_power": np.ones((4, 3)), "instance": np.array(LINKS, object)},
            r"(?<!instance: )instance: holds.*astype",
        ),
        ({"pair_power": np.ones((4, 3, 2))}, r"found shape \(4, 3, 2\)"),
        ({"pair_power": np.ones((4, 3)), "pair_channel": np.ones((2, 3))}, "found 2 entries; expected 4"),
        ({"pair_power": np.ones((4, 3)), "seconds": [1, 2]}, "found 2 entries; expected 4"),
        ({"pair_power": np.ones((4, 3)), "seconds": -1}, "expected a time"),
        ({"pair_power": np.ones((3, 3)), "instance": LINKS[:3]}, "3 of the 4 networks, and none for 'rayleigh-3x0-s3'"),
        ({"pair_power": np.ones((5, 3)), "instance": LINKS + LINKS[:1]}, "found 2 answers for .* expected 1"),
        ({"pair_power": np.ones((4, 3)), "instance": range(4)}, "expected names"),
        ({"pair_power": np.ones((4, 3)), "problem": "total"}, r"found answers for \['total'\]"),
        ({"p": np.ones((4, 3)), "q": np.ones((4, 3))}, "no array pair_power.*FILE#ARRAY. It holds: p"),
        ({"pair_power": np.ones((4, 3)), "instances": [3, 2, 1, 0]}, "'instances'.*Rename it instance"),
        ({"pair_power": np.ones((4, 3)), "Problems": "total"}, "'Problems'.*Rename it problem"),
    ],
)
def test_a_wrong_count_or_shape_is_refused_with_both_figures(arrays, complaint):
    with pytest.raises(d2dbench.InputError, match=f"mine.npz: .*{complaint}"):
        scored(LINKS, problems="sum-rate", **arrays)


def test_channels_may_count_from_1():
    arrays = {"cellular_channel": [[1, 2]], "pair_channel": [[2] * 5], "pair_power": [[2] * 5]}
    with pytest.warns(d2dbench.InputWarning, match="found channel 2 where the last is 1.*--one-based"):
        assert scored(NETWORKS[0], problems="total", **arrays).status[0] == "invalid"
    assert scored(NETWORKS[0], problems="total", one_based=True).status[0] == "feasible"


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("text", [object, str], ids=["cell array", "matrix of characters"])
def test_names_are_read_from_every_kind_of_mat_file(version, text):
    names = ["rayleigh-3x0-s10", "rayleigh-3x0-s2"]
    arrays = {"instance": np.array(names, text), "problem": "sum-rate-continuous", "pair_power": np.eye(3)[[0, 2]]}
    gains = [d2dbench.generate("rayleigh", 3, seed=seed).pair_to_pair[k, k, 0] for seed, k in ((2, 2), (10, 0))]
    for variables in (arrays, {"results": arrays}):
        frame = scored(names[::-1], save("mine.mat", variables, version))
        assert set(frame.problem) == {"sum-rate-continuous"}
        assert frame.value.tolist() == pytest.approx(np.log2(1 + np.array(gains)))


@pytest.mark.parametrize("version", VERSIONS)
def test_a_cell_of_numbers_is_no_name(version):
    save("mine.mat", {"instance": np.array([LINKS[0], 7.0], object), "pair_power": np.ones((2, 3))}, version)
    with pytest.raises(d2dbench.InputError, match="instance: found a cell that is not one line of text"):
        scored(LINKS[:2], "mine.mat")


@pytest.mark.parametrize("file", ["mine.npz", "mine.mat"])
def test_an_export_that_left_out_an_infeasible_network_is_taken_back(file, monkeypatch):
    monkeypatch.setattr("d2dbench.reports.write_reports", lambda *arguments: None)
    networks = [LINKS[0], d2dbench.generate("rayleigh", 2, min_sinr=1e6, must_admit=True)]
    assert d2dbench.run(networks, solvers="exhaustive", out="out").status.tolist() == ["optimal", "infeasible"]
    d2dbench.export("out", file)
    assert scored(networks, file).status.tolist() == ["feasible", "no-solution"]
    with pytest.raises(d2dbench.InputError, match="1 of the 3 networks"):
        scored([*networks, LINKS[1]], file)


def test_an_alphabetical_order_of_numbered_files_is_pointed_out():
    for number in (9, 10):
        d2dbench.save_network(
            d2dbench.generate("rayleigh", 3, seed=number).replace(name=f"net{number}"), f"nets/net{number}.json"
        )
    with pytest.warns(d2dbench.InputWarning, match="'net10' comes before 'net9'"):
        scored("nets", pair_power=np.ones((2, 3)))


POWER = np.array([[0.9, 0.1, 0.8], [0.4, 1, 0.3], [0, 0.6, 0.2], [0.7, 0.5, 1]])


def by_hand(power, top=1):
    gains = np.array([d2dbench.load_network(name).pair_to_pair[..., 0] for name in LINKS[: len(power)]])
    received = top * power[:, :, None] * gains
    signal = np.einsum("nkk->nk", received)
    return pytest.approx(np.log2(1 + signal / (1 + received.sum(axis=1) - signal)).sum(axis=1))


def table(rows, labels=None):
    lines = [",".join(map(str, row)) for row in rows]
    Path("mine.csv").write_text("\n".join(map(",".join, zip(labels, lines, strict=True)) if labels else lines))
    return "mine.csv"


def npz(**arrays):
    np.savez("mine.npz", **arrays)
    return "mine.npz"


@pytest.mark.parametrize(
    ("write", "note"),
    [
        (lambda: npz(anything=POWER), None),
        (lambda: npz(p=POWER[::-1], instance=LINKS[::-1]), None),
        (lambda: npz(pair_power=POWER[::-1], instances=LINKS[::-1]), "names in `instances`"),
        (lambda: npz(p=POWER[::-1], files=LINKS[::-1]), "names in `files`"),
        (lambda: npz(pair_power=POWER.T, pair_channel=np.zeros((3, 4))), "each column"),
        (lambda: npz(pair_power=1 - POWER, pair_channel=-np.ones((4, 3)), mine=POWER) + "#mine", None),
        (lambda: save("mine.mat", {"X": np.ones((9, 4)), "Y": POWER.T}) + "#Y", "each column"),
        (lambda: save("mine.mat", {"a": {"pair_power": POWER}, "b": {"pair_power": 1 - POWER}}) + "#a", None),
        (lambda: save("mine.mat", {"a": {"p": POWER, "q": 1 - POWER}}) + "#a.p", None),
        (lambda: save("mine.mat", {"pair_power": POWER.T[None]}), "each page"),  # cat(3, ...) of rows
        (lambda: save("mine.mat", {"pair_power": POWER.T[:, None]}), "each column"),  # and of columns
        (lambda: table(POWER), None),
        (lambda: table(POWER.T), "each column"),
        (lambda: table(POWER, "0123"), "numbers the rows"),
        (lambda: table(POWER[::-1], LINKS[::-1]), "row labels"),
        (lambda: table([["p3", "p1", "p2"], *POWER], ["instance", *LINKS]), "labelled out of order"),
        (lambda: table([LINKS[::-1], *POWER[::-1].T]), "each column"),
    ],
)
def test_powers_as_people_save_them(write, note):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", d2dbench.InputWarning)
        assert scored(LINKS, write(), "sum-rate-continuous").value.tolist() == by_hand(POWER)
    said = " ".join(str(item.message) for item in notes if item.category is d2dbench.InputWarning)
    assert note in said if note else not said


def test_a_square_array_says_how_it_was_read():
    with pytest.warns(d2dbench.InputWarning, match="3 × 3: each row was read as an answer"):
        frame = scored(LINKS[:3], problems="sum-rate-continuous", pair_power=POWER[:3])
    assert frame.value.tolist() == by_hand(POWER[:3])


@pytest.mark.parametrize("form", [".npz", ".csv", *VERSIONS])
def test_true_means_the_top_level(form):
    mask = POWER > 0.55
    file = npz(x=mask) if form == ".npz" else table(mask) if form == ".csv" else save("mine.mat", {"x": mask}, form)
    networks = [d2dbench.load_network(name).replace(power_levels=[1, 4], name="loud") for name in LINKS]
    assert scored(networks, file).value.tolist() == by_hand(mask, top=4)
    if form in VERSIONS:
        verdict = d2dbench.check(networks[0], save("one.mat", {"pair_power": mask[0]}, form), "sum-rate", time_limit=0)
        assert [verdict.value] == by_hand(mask[:1], top=4)


@pytest.mark.filterwarnings("ignore::d2dbench.InputWarning")
@pytest.mark.parametrize(("count", "pairs", "slots"), [(4, 3, 2), (1, 3, 2), (2, 1, 3), (2, 2, 2)])
def test_powers_on_several_channels(count, pairs, slots):
    networks = [d2dbench.generate("rayleigh", pairs, seed=seed, slots=slots) for seed in range(count)]
    power = np.random.default_rng(0).random((count, pairs, slots))
    posed = [d2dbench.make_problem("sum-rate-continuous", network) for network in networks]
    values = [problem.check({"pair_power": matrix}).value for problem, matrix in zip(posed, power, strict=True)]
    padded = np.pad(power, [(0, 0), (0, 1), (0, 1)], constant_values=np.nan)
    writers = [lambda: npz(p=power), lambda: npz(p=padded, instance=[network.name for network in networks])]
    if count != pairs:
        writers.append(lambda: save("mine.mat", {"P": np.moveaxis(power, 0, -1)}))
    if count == 1:
        writers.append(lambda: table(power[0]))
    for write in writers:
        assert scored(networks, write(), "sum-rate-continuous").value.tolist() == values
    one_each = {"pair_power": power[..., 0], "pair_channel": np.ones((count, pairs))}
    assert set(scored(networks, problems="sum-rate-continuous", **one_each).status) == {"feasible"}
    for file in (save("one.mat", {"pair_power": power[0]}), npz(pair_power=power[0])):
        assert d2dbench.check(networks[0], file, "sum-rate-continuous", time_limit=0).value == values[0]
