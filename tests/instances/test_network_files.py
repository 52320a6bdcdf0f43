import copy
import io
import json
import pickle
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings

from d2d_instances import InputError, InputWarning, generate, load_network, make_problem, save_network
from d2d_instances.files import numpy_files
from d2d_instances.network.fields import FIELDS
from networks import CASES, case, small_networks

GOOD = json.loads((CASES / "unit-6x2.json").read_text())


def assert_same(first, second):
    assert (first.name, first.rate) == (second.name, second.rate)
    for field in FIELDS:
        np.testing.assert_array_equal(getattr(first, field), getattr(second, field), err_msg=field)


@settings(max_examples=60)
@given(small_networks())
def test_round_trip(tmp_path_factory, network):
    for suffix in ("json", "npz"):
        path = tmp_path_factory.mktemp("net") / f"net.{suffix}"
        save_network(network, path)
        assert_same(load_network(path), network)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (
            {"cellular_gain": [[1, 2, 3], [4, 5, 6]]},
            r"pair_to_cellular: found shape \(6, 2, 2\); expected .* Q = 3 comes from cellular_gain",
        ),
        ({"cellular_gain": [[1, 2], [3]]}, "cellular_gain: found rows of different lengths"),
        ({"cellular_gain": [[1, 0], [3, 4]]}, r"cellular_gain\[0, 1\]: found 0; expected a positive"),
        ({"cellular_gain": [[1, None], [3, 4]]}, r"cellular_gain\[0, 1\]: found None; expected a number"),
        ({"cellular_gain": [[1, 2], [float("nan"), 4]]}, r"cellular_gain\[1, 0\]: found nan"),
        ({"cellular_power": None}, "cellular_power: missing"),
        ({"cellular_power": "7"}, "cellular_power: found '7'; expected a number"),
        ({"cellular_power": True}, "cellular_power: found True"),
        ({"noise": 10**400}, "noise: found a number too large"),
        ({"pair_to_cellular_path": [[-80, -90]] * 6}, "found -80.*decibels"),
        ({"pair_to_pair": np.zeros((6, 6, 2)).tolist()}, "own link"),
        ({"power_levels": [4, 2]}, "ascending"),
        ({"power_levels": []}, "power_levels: missing"),
        ({"price": [1, 2, 3]}, "price: found shape"),
        ({"balance_tolerance": 2}, "from 0 to 1"),
        ({"rate": "shanon"}, "Did you mean 'shannon'"),
        ({"nosie": 1}, "Did you mean 'noise'"),
        ({"version": 4}, "newer d2dbench"),
        ({"format": "other"}, "format: found 'other'"),
        ({"name": 7}, "name: found 7"),
    ],
)
def test_malformed_network_is_refused(tmp_path, change, complaint):
    (tmp_path / "bad.json").write_text(json.dumps(GOOD | change))
    with pytest.raises(InputError, match=f"bad.json: .*{complaint}"):
        load_network(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "empty"),
        (b'{"noise": 1,\n "noise": 2}', "appears twice"),
        (b'{"noise": 1,\n oops}', "line 2, column 2"),
        (b"[" * 100_000, "nested more than 16"),
        (b'{"noise": ' + b"[" * 30 + b"]" * 30 + b"}", "nested more than 16"),
        (b"[1, 2]", "expected one JSON object"),
        (bytes(5000), "binary data"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_broken_json_is_refused(tmp_path, content, complaint):
    (tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(InputError, match=complaint):
        load_network(tmp_path / "bad.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_as_notepad_saves_it(tmp_path, encoding):
    text = json.dumps(GOOD | {"name": "Zürich"}, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "net.json").write_bytes(text.encode(encoding))
    assert_same(load_network(tmp_path / "net.json"), case("unit-6x2").replace(name="Zürich"))


def test_code_page_is_guessed_aloud(tmp_path):
    (tmp_path / "net.json").write_bytes(json.dumps(GOOD | {"name": "Zürich"}, ensure_ascii=False).encode("cp1252"))
    with pytest.warns(InputWarning, match="cp1252"):
        assert load_network(tmp_path / "net.json").name == "Zürich"


def as_jsonencode_writes(value):
    """MATLAB has no trailing axes of length 1, and writes a vector of any orientation as a flat list."""
    if isinstance(value, str):
        return value
    array = np.array(value)
    while array.ndim and array.shape[-1] == 1:
        array = array[..., 0]
    return (array.ravel() if array.ndim == 2 and array.shape[0] == 1 else array).tolist()


@pytest.mark.parametrize("path", sorted(CASES.glob("*.json")), ids=lambda path: path.stem)
def test_json_as_matlab_saves_it(tmp_path, path):
    data = {key: as_jsonencode_writes(value) for key, value in json.loads(path.read_text()).items()}
    (tmp_path / "net.json").write_text(json.dumps(data | {"positions": []}))
    assert_same(load_network(tmp_path / "net.json"), load_network(path))


def test_ambiguous_flat_list_is_refused(tmp_path):
    data = {"cellular_power": 1, "power_levels": 1, "cellular_gain": [1, 2], "pair_to_cellular_path": [1, 2]}
    (tmp_path / "net.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match="may be one pair or 2"):
        load_network(tmp_path / "net.json")


class LeavesAMark:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "net.npz", **GOOD | {"noise": np.array([LeavesAMark(tmp_path / "mark")])})
    with pytest.raises(InputError, match="noise: holds pickled"):
        load_network(tmp_path / "net.npz")
    assert not (tmp_path / "mark").exists()


def test_huge_claims_are_refused_before_allocating(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 3})
    with zipfile.ZipFile(tmp_path / "net.npz", "w") as archive:
        archive.writestr("pair_to_pair.npy", header.getvalue())
    with pytest.raises(InputError, match="too short"):
        load_network(tmp_path / "net.npz")
    with (tmp_path / "sparse.json").open("wb") as file:
        file.truncate(3 * 10**9)
    with pytest.raises(InputError, match="past the limit"):
        load_network(tmp_path / "sparse.json")
    with pytest.raises(InputError, match="past the limit"):
        generate("macro", 10_000, 500)


def test_large_pair_to_pair_stays_on_disk_until_needed(tmp_path, monkeypatch):
    original = generate("macro", 170, 10)
    save_network(original, tmp_path / "net.npz")
    read, really_read = [], numpy_files.Member.read
    monkeypatch.setattr(numpy_files.Member, "read", lambda self: read.append(self.name) or really_read(self))
    network = load_network(tmp_path / "net.npz")
    make_problem("cellular", pickle.loads(pickle.dumps(network))).load()
    assert network.content_id
    assert "pair_to_pair" not in read
    assert_same(copy.copy(network), original)
    save_network(generate("macro", 170, 10, seed=1), tmp_path / "net.npz")
    with pytest.raises(InputError, match="changed while it was in use"):
        make_problem("total", network).load()


def test_network_is_read_only():
    network = pickle.loads(pickle.dumps(case("uplink-6x2")))
    assert network.pair_to_cellular.shape == (6, 2, 2)
    with pytest.raises(ValueError, match="read-only"):
        network.cellular_gain[0, 0] = 1
    with pytest.raises(ValueError, match="WRITEABLE"):
        network.cellular_gain.flags.writeable = True
    with pytest.raises(AttributeError, match="read-only"):
        network.noise = 3
