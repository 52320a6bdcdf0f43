"""`import` from arrays: decibels, axes, amplitudes and drops."""

import numpy as np
import pytest

import d2dbench
import matlab
from commands import cli
from d2d_instances import InputError, load_network
from d2d_instances.importing import Import, write_import
from networks import assert_same_network

POWERS = ["cellular_power=7", "power_levels=2,4"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gains(*shape):
    return np.random.default_rng(shape).uniform(0.1, 1, shape)


def from_arrays(extra=(), options=None, **arrays):
    np.savez("work.npz", **{"cellular_gain": gains(2, 2), "pair_to_cellular_path": gains(5, 2)} | arrays)
    return Import(["work.npz", *POWERS, *extra], **options or {})


@pytest.mark.parametrize("version", matlab.VERSIONS)
def test_a_matlab_workspace(version):
    expected = d2dbench.generate("macro", 5, 3).replace(price=None, min_utility=None, admission_value=None)
    workspace = {
        "H": np.sqrt(expected.cellular_gain) * np.exp(1j * gains(3, 3)),
        "sim": {"G_dB": 10 * np.log10(expected.pair_to_pair).transpose(1, 0, 2), "levels": expected.power_levels},
        "PL": -10 * np.log10(expected.pair_to_cellular_path),
        "F": expected.pair_to_cellular,
        "B": expected.cellular_to_pair[0],
        "gamma": expected.min_sinr[None],
    }
    matlab.save("work.mat", workspace, version)
    arguments = f"""
        cellular_gain=work.mat#H pair_to_pair=work.mat#sim.G_dB power_levels=work.mat#sim.levels
        pair_to_cellular_path=work.mat#PL pair_to_cellular=work.mat#F cellular_to_pair=work.mat#B
        min_sinr=work.mat#gamma cellular_power={expected.cellular_power} noise={expected.noise}
        --db pair_to_pair --loss pair_to_cellular_path --axes pair_to_pair=1,0,2 --axes cellular_to_pair=2,0,1
    """
    said = cli("import", *arguments.split(), "--out", "net.json").stdout
    assert_same_network(load_network("net.json"), expected, tolerance=1e-12)
    assert "5 pairs × 3 cellular users" in said
    assert "were squared" in said


def test_lists_over_pairs_may_lie_either_way():
    network = from_arrays(pair_to_cellular_path=gains(1, 5), cellular_to_pair=gains(5, 1), price=gains(1, 5)).network(
        "n"
    )
    assert np.array_equal(network.pair_to_cellular_path[:, 1], gains(1, 5)[0])
    assert np.array_equal(network.cellular_to_pair[1, :, 1], gains(5, 1)[:, 0])
    assert np.array_equal(network.price[:, 1], gains(1, 5)[0])


def test_drops_give_a_folder_that_run_accepts(tmp_path):
    found = from_arrays(
        cellular_gain=gains(2, 2, 12),
        pair_to_cellular=gains(12, 5, 2),
        noise=gains(12, 1),
        options={"axes": ["cellular_gain=2,0,1"]},
    )
    with pytest.raises(InputError, match="12 drops, which need a folder"):
        write_import(found, tmp_path / "drops.json")
    seventh = load_network(write_import(found, tmp_path / "drops")[6])
    assert np.array_equal(seventh.cellular_gain, gains(2, 2, 12)[..., 6])
    assert np.array_equal(seventh.pair_to_cellular[..., 1], gains(12, 5, 2)[6])
    assert seventh.noise == gains(12, 1)[6, 0]
    frame = d2dbench.run("drops", problems="cellular", solvers="random")
    assert frame.instance.tolist() == [f"drops-{number:02}" for number in range(1, 13)]
    with pytest.raises(InputError, match="already holds drops-01"):
        write_import(from_arrays(cellular_gain=gains(3, 2, 2)), tmp_path / "drops")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"extra": ["noise=work.npz#N0"]}, r"no variable 'N0'\. It holds: cellular_gain \(2×2\), pair_to"),
        ({"extra": ["noise=work.npz"]}, "name the variable"),
        ({"extra": ["noise=0,5"]}, "decimals with a point"),
        ({"extra": ["noise=-114dBm"]}, "--db"),
        ({"extra": ["nois=1"]}, "Did you mean 'noise'"),
        ({"extra": ["cellular_power=8"]}, "given twice"),
        ({"extra": ["price=lost.csv"]}, "lost.csv: no such file"),
        ({"extra": ["rate=shanon"]}, "Did you mean 'shannon'"),
        ({"cellular_gain": -gains(2, 2)}, r"work.npz#cellular_gain: cellular_gain\[0, 0\].*--db"),
        ({"cellular_gain": gains(4, 2, 2) * [[[1]], [[1]], [[np.nan]], [[1]]]}, "drop 3 of 4"),
        ({"cellular_gain": gains(4, 2, 2), "pair_to_pair": gains(3, 5, 5, 2)}, "4 in cellular_gain, 3 in pair_to_pair"),
        ({"cellular_gain": np.array([{}])}, "pickled"),
        ({"pair_to_pair": gains(2, 5, 5)}, "--axes pair_to_pair=1,2,0 gives .*--axes pair_to_pair=2,1,0"),
        ({"cellular_to_pair": gains(5, 2)}, "--axes cellular_to_pair=1,0 gives .*--axes cellular_to_pair=2,0,1"),
        ({"pair_to_cellular_path": gains(5), "pair_to_cellular": gains(5, 2)}, "may be channels or users"),
        ({"noise": 1j}, "complex"),
        ({"options": {"db": ["noise"]}}, "not among the fields given"),
        ({"price": 1, "options": {"db": ["price"]}}, "unknown field for --db"),
        ({"options": {"axes": ["cellular_gain=2,1"]}}, "count from 0, so write 1,0"),
    ],
)
def test_what_is_wrong_is_refused(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        from_arrays(**arguments)


def test_an_input_is_never_overwritten(tmp_path):
    with pytest.raises(InputError, match="one of the inputs"):
        write_import(from_arrays(), tmp_path / "work.npz")


@pytest.mark.parametrize("channels", ["2,0,1", "1,0"])
def test_axes_settle_what_a_missing_axis_was(channels):
    network = from_arrays(cellular_to_pair=gains(5, 2), options={"axes": [f"cellular_to_pair={channels}"]}).network("n")
    assert network.compact("cellular_to_pair").shape == ((1, 5, 2) if channels == "2,0,1" else (2, 5, 1))


def test_uplink_gains_by_channel():
    arrays = {"pair_to_cellular_path": gains(5), "pair_to_cellular": gains(5, 2)}
    for order, shape in (("0,2,1", (5, 1, 2)), ("0,1,2", (5, 2, 1))):
        network = from_arrays(options={"axes": [f"pair_to_cellular={order}"]}, **arrays).network("n")
        assert network.compact("pair_to_cellular").shape == shape


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("pairs", [5, 5000], ids=["read at once", "read later"])
def test_arrays_in_fortran_order_and_big_endian(save, pairs):
    save("work.npz", cellular_gain=gains(2, 2), pair_to_cellular_path=np.asfortranarray(gains(pairs, 2), ">f8"))
    assert np.array_equal(Import(["work.npz", *POWERS]).network("n").pair_to_cellular_path, gains(pairs, 2))
