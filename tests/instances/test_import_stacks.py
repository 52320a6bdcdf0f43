"""`import` of what the sum-rate problems need: stacks of K × K matrices, floors, fixed channels, and HDF5."""

import re
import subprocess
import sys

import h5py
import numpy as np
import pytest

import d2dbench
import matlab
from commands import cli
from d2d_instances import InputError, load_network
from d2d_instances.importing import Import, write_import
from d2dbench.study.suites import gather
from networks import assert_same_network

POWERS = ["power_levels=1", "noise=0.5"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gains(*shape):
    return np.random.default_rng(shape).uniform(0.1, 1, shape)


def stack(shape, *extra, **options):
    np.save("H.npy", gains(*shape))
    return Import(["pair_to_pair=H.npy", *POWERS, *extra], **options)


def test_a_training_set_needs_three_fields(tmp_path):
    np.save("H.npy", gains(7, 4, 4).astype(np.float32))
    said = cli("import", "pair_to_pair=H.npy", *POWERS, "--out", "nets").stdout
    assert "4 pairs × 0 cellular users, 1 channel" in said
    assert "Problems it can pose: sum-rate, sum-rate-continuous" in said
    networks = [load_network(path) for path in sorted((tmp_path / "nets").iterdir())]
    assert np.array_equal([net.pair_to_pair[..., 0] for net in networks], gains(7, 4, 4).astype(np.float32))


@pytest.mark.parametrize(
    ("shape", "options", "drops", "third"),
    [
        ((4, 4, 4), {"drops": "first"}, 4, lambda array: array[2, ..., None]),
        ((4, 4, 4), {"drops": "last"}, 4, lambda array: array[..., 2:3]),
        ((4, 4, 4), {"drops": "none"}, None, lambda array: array),
        ((4, 4, 7), {"drops": "last"}, 7, lambda array: array[..., 2:3]),
        ((4, 4, 7), {"to_one_file": True}, None, lambda array: array),
        ((2, 2, 1001), {}, 1001, lambda array: array[..., 2:3]),  # more than there can be channels
        ((4, 4, 7), {"axes": ["pair_to_pair=2,1,0"]}, 7, lambda array: array[..., 2].T[..., None]),
        ((4, 4, 2, 7), {"drops": "last"}, 7, lambda array: array[..., 2]),
        ((7, 4, 4, 2), {}, 7, lambda array: array[2]),
        ((4, 4), {}, None, lambda array: array[..., None]),
    ],
)
def test_which_axis_runs_over_drops(shape, options, drops, third):
    found = stack(shape, **options)
    assert found.layout.drops == drops
    assert np.array_equal(found.network("net", 2).pair_to_pair, third(gains(*shape)))


@pytest.mark.parametrize(
    ("shape", "extra", "options", "complaint"),
    [
        ((4, 4, 4), [], {}, r"K × K × Q.*--drops first.*--drops none"),
        ((4, 4, 4), [], {"to_one_file": True}, "--drops first"),
        ((4, 4, 7), [], {}, r"stack of 7 drops.*--drops last.*--drops none"),
        ((2, 4, 4), ["num_channels=2"], {}, "--drops first.*--axes pair_to_pair=1,2,0"),
        ((4, 4, 7), [], {"drops": "first"}, r"expected \(drops, K, K\)"),
        ((4, 4, 7), [], {"drops": "lsat"}, "Did you mean 'last'"),
        ((4, 4), ["min_cellular_sinr=2"], {}, "min_cellular_sinr needs cellular_gain"),
        ((4, 4), ["sinr_gap=0.5"], {}, "sinr_gap.*at least 1"),
        ((4, 4), ["must_admit=1,0,2,0"], {}, r"must_admit\[2\]"),
        ((4, 4), ["pair_weight=1,2,3"], {}, "pair_weight: found shape"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(shape, extra, options, complaint):
    with pytest.raises(InputError, match=complaint):
        stack(shape, *extra, **options)


def test_a_guess_at_channels_is_said_aloud():
    assert "add --drops last" in "".join(stack((4, 4, 7), to_one_file=True).notes)
    assert not stack((4, 4, 4), "num_channels=4").layout.drops


def test_other_fields_may_vary_with_the_drop():
    np.save("w.npy", gains(7, 4))
    assert np.array_equal(stack((7, 4, 4), "pair_weight=w.npy").network("net", 5).pair_weight, gains(7, 4)[5])


@pytest.mark.parametrize("version", matlab.VERSIONS)
def test_an_underlay_as_matlab_holds_it(version):
    """Floors and the gap in dB, powers in dBm, channels from 1, a logical array, and a spare channel."""
    must_admit = np.array([True, False, False, True, False])
    expected = d2dbench.generate("underlay", 5, 2, num_channels=3, sinr_gap=4, min_cellular_power=0.01)
    expected = expected.replace(must_admit=must_admit, fixed_cellular_channel=[2, 0], max_pairs_per_channel=2)
    in_db = ["min_sinr", "min_cellular_sinr", "sinr_gap", "cellular_power", "min_cellular_power", "power_levels"]
    given = {key: expected.compact(key) for key in d2dbench.Network.__annotations__ if expected.has(key)}
    given |= {key: 10 * np.log10(given[key]) for key in in_db}
    given |= {"fixed_cellular_channel": [3, 1], "must_admit": must_admit.astype("u1")}
    matlab.save("work.mat", given, version)
    cli("import", "work.mat", "--db", ",".join(in_db), "--one-based", "--out", "net.npz")
    assert_same_network(load_network("net.npz"), expected, tolerance=1e-12)
    with pytest.raises(InputError, match="--one-based"):
        Import(["work.mat"], db=in_db)


@pytest.mark.parametrize("source", ["true,false,TRUE,0", "m.csv", "m.npy"])
def test_truth_values(tmp_path, source):
    (tmp_path / "m.csv").write_text("pair,required\nA,True\nB,False\nC,TRUE\nD,false\n")
    np.save("m.npy", [True, False, True, False])
    assert stack((4, 4), f"must_admit={source}").network("net").must_admit.tolist() == [True, False, True, False]


def test_every_drop_is_checked_before_one_is_written():
    np.savez(
        "work.npz",
        pair_to_cellular_path=gains(3, 2),
        cellular_gain=gains(2, 2),
        fixed_cellular_channel=[[0, 1], [1, 0], [1, 1], [0, 1]],
    )
    with pytest.raises(InputError, match=r"drop 3 of 4.*a different channel"):
        Import(["work.npz", "cellular_power=1", *POWERS])


@pytest.mark.parametrize("name", ["gains.h5", "gains.hdf5", "gains.mat", "gains.dat"])
def test_plain_hdf5_keeps_its_order_of_axes(name):
    with h5py.File(name, "w") as file:
        file["run 1/H.re"] = gains(7, 4, 4)
        file["run 1/complex"] = gains(4, 4) * 1j
    for variable in ("run 1/H.re", "/run 1/H.re"):
        network = Import([f"pair_to_pair={name}#{variable}", *POWERS]).network("net", 3)
        assert np.array_equal(network.pair_to_pair[..., 0], gains(7, 4, 4)[3])
    network = Import([f"pair_to_pair={name}#run 1/complex", *POWERS]).network("net")
    assert np.array_equal(network.pair_to_pair[..., 0], gains(4, 4) ** 2)
    with pytest.raises(InputError, match=r"Did you mean 'run 1/H\.re'"):
        Import([f"pair_to_pair={name}#H.re", *POWERS])
    with pytest.raises(InputError, match="d2dbench import FIELD="):
        load_network(name)


def test_an_hdf5_group_that_uses_the_fields_names(tmp_path):
    with h5py.File("net.h5", "w") as file:
        for key, value in {"pair_to_pair": gains(3, 3), "power_levels": [1, 2], "name": "campus"}.items():
            file[f"net/{key}"] = value
        file["linked"] = h5py.ExternalLink("other.h5", "x")
    for argument in ("net.h5", "net.h5#net"):
        found = Import([argument])
        assert found.labels == {"name": "campus"}
        assert np.array_equal(found.network("net").pair_to_pair[..., 0], gains(3, 3))
    with pytest.raises(InputError, match="elsewhere"):
        Import(["net.h5", "noise=net.h5#linked"])
    (tmp_path / "cut.h5").write_bytes((tmp_path / "net.h5").read_bytes()[:900])
    with pytest.raises(InputError, match="not a readable HDF5 file"):
        Import(["cut.h5"])


def underlay_stack(drops, users=2, pairs=3, end="last"):
    """As a simulation fills its arrays: flat fading, and a value of each field for each drop."""
    shapes = {
        "cellular_gain": (users,),
        "pair_to_cellular": (pairs, 1),
        "cellular_to_pair": (users, pairs),
        "pair_to_pair": (pairs, pairs),
        "pair_weight": (pairs,),
        "noise": (1,),
    }
    arrays = {name: gains(drops, *shape) for name, shape in shapes.items()}
    np.savez("work.npz", **{name: np.moveaxis(a, 0, -1) if end == "last" else a for name, a in arrays.items()})
    return arrays


def assert_each_drop_has_its_own(found, arrays):
    for drop in range(len(arrays["noise"])):
        network = found.network("net", drop)
        assert network.num_channels == network.num_cellular == arrays["cellular_gain"].shape[1]
        for name, array in arrays.items():
            assert np.array_equal(network.compact(name).ravel(), array[drop].ravel()), name


@pytest.mark.parametrize("end", ["first", "last"])
@pytest.mark.parametrize("drops", [2, 3, 4, 5])
@pytest.mark.parametrize(("users", "pairs"), [(2, 3), (1, 4), (3, 3), (4, 2)])
def test_every_field_of_a_stack_has_its_drops_or_both_readings_are_named(end, drops, users, pairs):
    arrays, arguments = underlay_stack(drops, users, pairs, end), ["work.npz", "cellular_power=1", "power_levels=1,2"]
    try:
        found = Import(arguments, drops=end)
    except InputError as error:
        assert drops in (users, pairs) or end == "first"  # a first axis may always count users
        found = Import(arguments, drops=[end, re.search(r"For drops, add --drops (\S+); if not", str(error))[1]])
    assert_each_drop_has_its_own(found, arrays)
    assert found.network("net").power_levels.tolist() == [1, 2]


def test_a_field_that_all_drops_share_can_be_named():
    arrays = underlay_stack(5)
    shared = ["last", "cellular_gain=none", "pair_to_cellular,cellular_to_pair=last"]
    network = Import(["work.npz", "cellular_power=1", "power_levels=1"], drops=shared).network("net", 4)
    assert np.array_equal(network.cellular_gain, arrays["cellular_gain"].T)
    with pytest.raises(InputError, match="no field has an axis to spare"):
        Import(["cellular_gain=1,2", "pair_to_cellular_path=1 2;3 4;5 6", "cellular_power=1", *POWERS], drops="last")


def test_drops_that_were_moved_first_by_hand_stay_there():
    arrays = underlay_stack(5)
    axes = ["cellular_gain=1,0", "pair_to_cellular=2,0,1", "cellular_to_pair=2,0,1", "pair_weight=1,0", "noise=1,0"]
    found = Import(["work.npz", "cellular_power=1", "power_levels=1"], axes=axes, drops="last")
    assert_each_drop_has_its_own(found, arrays)


@pytest.mark.parametrize(
    ("drops", "turned", "options", "is_swapped"),
    [
        (5, True, {"drops": "last"}, False),
        (9, True, {"drops": "last"}, False),
        (5, False, {"drops": "first"}, False),
        (5, False, {}, False),
        (5, True, {"drops": "last", "axes": ["pair_to_pair=1,0,2"]}, True),
        (5, True, {"drops": "last", "axes": ["pair_to_pair=1,0"]}, True),
        (5, False, {"drops": "last", "axes": ["pair_to_pair=1,0"]}, False),
        (4, False, {"drops": "first", "axes": ["pair_to_pair=0,2,1"]}, True),
    ],
)
def test_rows_of_amplitudes(drops, turned, options, is_swapped):
    table = (gains(drops, 3, 3) - 0.5).reshape(drops, 9)
    np.savetxt("X.csv", table.T if turned else table, delimiter=",")
    found = Import(["pair_to_pair=X.csv", *POWERS], amplitude=["pair_to_pair"], **options)
    expected = (gains(drops, 3, 3)[3] - 0.5) ** 2
    assert np.array_equal(found.network("net", 3).pair_to_pair[..., 0], expected.T if is_swapped else expected)


def test_rows_that_can_be_read_in_two_ways_are_refused():
    with pytest.raises(InputError, match="K² × drops or drops × K²"):
        stack((9, 100))
    with pytest.raises(InputError, match="add --drops last and give --out a folder"):
        stack((9, 5), to_one_file=True)
    with pytest.raises(InputError, match="Leave out --amplitude"):
        stack((3, 3), db=["pair_to_pair"], amplitude=["pair_to_pair"])


@pytest.mark.parametrize("own", ["10,20,30", "[[10, 20, 30]]", "10;20;30", "10 10;20 20;30 30"])
def test_with_one_pair_a_channel_a_vector_is_the_own_gains(own):
    users = ["cellular_gain=2,3", "pair_to_cellular=1,2,3", "cellular_to_pair=1 2 3;3 1 2", "cellular_power=1", *POWERS]
    network = Import([f"pair_to_pair={own}", "max_pairs_per_channel=1", *users], db=["pair_to_pair"]).network("net")
    assert network.pair_to_pair[..., 1] == pytest.approx(np.diag([10, 100, 1000]))
    with pytest.raises(InputError, match="add max_pairs_per_channel=1"):
        Import([f"pair_to_pair={own}", *users])


def test_own_gains_for_each_drop():
    found = stack((3, 5), "max_pairs_per_channel=1", drops="last")
    assert np.array_equal(found.network("net", 4).pair_to_pair[..., 0], np.diag(gains(3, 5)[:, 4]))


@pytest.mark.parametrize("users_noise", [[], [5], [5, 7]])
def test_a_noise_for_each_receiver_keeps_every_sinr(users_noise):
    noise, cross, into, own, out = [1, 2, 4, *users_noise], gains(3, 3), gains(2, 3), gains(2), gains(3)
    cellular = {"cellular_gain": own, "pair_to_cellular": out, "cellular_to_pair": into, "cellular_power": 1}
    np.savez("work.npz", pair_to_pair=cross, noise=noise, power_levels=[1], **cellular if users_noise else {})
    found = Import(["work.npz"])
    answer = {"pair_power": [1] * 3, "pair_channel": [0] * 3, "cellular_channel": [0, 1] if users_noise else []}
    users, pairs = d2dbench.make_problem("sum-rate", found.network("net")).link_rates(answer)
    heard = noise[:3] + cross.sum(axis=0) - cross.diagonal() + (into[0] if users_noise else 0)
    assert pairs == pytest.approx(np.log2(1 + cross.diagonal() / heard))
    if users_noise:
        assert users == pytest.approx(np.log2(1 + own / [users_noise[0] + out.sum(), users_noise[-1]]))
    assert "folded into the gains" in "".join(found.notes)


def test_equal_noises_are_that_number():
    found = Import(["pair_to_pair=1 2;3 4", "noise=0.1,0.1", "power_levels=1"])
    assert (found.network("net").noise, found.network("net").pair_to_pair[0, 1, 0], found.notes) == (0.1, 2, [])
    with pytest.raises(InputError, match="a single number, or 2, one for each receiver"):
        Import(["pair_to_pair=1 2;3 4", "noise=1,2,3", "power_levels=1"])


def test_complex_cells_have_no_thousands_marks(tmp_path):
    (tmp_path / "h.csv").write_text("1.2+0.3i,0.1-0.2i\n-0.3+0.1i,0.9-1.1i\n")
    found = Import(["pair_to_pair=h.csv", *POWERS])
    assert found.network("net").pair_to_pair.ravel() == pytest.approx([1.53, 0.05, 0.1, 2.02])
    assert len(found.notes) == 1


def test_the_fields_of_version_3_in_decibels():
    fields = ["max_sinr=30", "circuit_power=20", "amplifier_efficiency=0.35", "observed_pair_to_pair=H.npy"]
    found = stack((7, 4, 4), *fields, db=["max_sinr,circuit_power,observed_pair_to_pair"])
    network = found.network("net", 2)
    assert (network.max_sinr, network.circuit_power, network.amplifier_efficiency) == pytest.approx((1000, 100, 0.35))
    assert network.observed_pair_to_pair[..., 0] == pytest.approx(10 ** (gains(7, 4, 4)[2] / 10))
    assert "circuit_power in dBm became milliwatts" in "".join(found.notes)


def noises(folder):
    return [case.network.noise for case in gather([folder]).cases]


@pytest.mark.parametrize("is_new", [False, True])
@pytest.mark.parametrize("ending", ["os._exit(9)", "raise KeyboardInterrupt"])
@pytest.mark.parametrize("during", ["np.savez", "os.replace"])
def test_an_interrupted_import_leaves_the_old_stack_or_the_new_or_a_refusal(tmp_path, is_new, ending, during):
    folder, found = tmp_path / "nets", stack((6, 2, 2))
    if not is_new:
        write_import(found, folder)
    code = f"""
import os, pathlib, numpy as np
from d2d_instances.importing import Import, write_import
def third_call_fails(*arguments, calls=[], real={during}, **keywords):
    calls.append(0)
    if len(calls) == 3:
        {ending}
    return real(*arguments, **keywords)
{during} = third_call_fails
write_import(Import(["pair_to_pair=H.npy", "power_levels=1", "noise=2"]), pathlib.Path("nets"))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 9 or done.stderr.endswith("KeyboardInterrupt\n"), done.stderr
    assert not list(tmp_path.rglob("*.partial"))
    if "raise" in ending and during == "os.replace":
        assert noises(folder) == [2] * 6
    elif during == "np.savez" and not is_new:
        assert noises(folder) == [0.5] * 6
    elif "raise" in ending:
        assert not folder.exists()
    else:
        with pytest.raises(InputError, match="did not finish"):
            noises(folder)
        with pytest.raises(InputError):
            load_network(folder / "nets-1.npz")
    assert set(write_import(found, folder)) == set(folder.iterdir())
    assert noises(folder) == [0.5] * 6


def test_a_file_bears_its_networks_name_and_the_old_names_still_work(tmp_path):
    files = write_import(stack((3, 2, 2), "name=campus"), tmp_path / "nets")
    assert [file.stem for file in files] == [load_network(file).name for file in files]
    assert load_network("nets/drop-2.npz").name == "campus-2"
    old = [file.rename(file.with_name(file.name.replace("campus", "drop"))) for file in files]
    assert write_import(stack((3, 2, 2)), tmp_path / "nets") == old
    assert write_import(stack((3, 2, 2), "name=../a/b"), tmp_path / "odd")[0] == tmp_path / "odd" / "_._a_b-1.npz"
