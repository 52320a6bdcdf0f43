"""The verifier as a program: what it reads, what it refuses, and that it stands alone."""

import ast
import base64
import json
import pickle
import shutil
import subprocess
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import d2d_verify
from certified import with_tree
from d2d_instances import load_network, make_problem
from d2d_instances.network.fields import FIELDS
from d2d_verify import files, problem
from d2d_verify.files import Refusal
from d2d_verify.verdict import verify

PACKAGE = Path(d2d_verify.__file__).parent
RELEASED = Path(__file__).parents[1] / "released" / "certificates-1"


def golden(name="clusters"):
    return [json.loads((RELEASED / f"{name}.{kind}.json").read_text()) for kind in ("network", "proof")]


def verdict(tmp_path, network, content):
    (path := tmp_path / "proof.json").write_bytes(
        content if isinstance(content, bytes) else json.dumps(content).encode()
    )
    return verify(network, path, 5)


def packed(kind, data):
    return f"{kind}:{base64.b64encode(zlib.compress(data, 1)).decode()}"


@pytest.mark.parametrize("name", ["clusters", "scheduling", "cellular", "total", "ranges", "tangents", "infeasible"])
def test_certificates_of_version_1_are_still_accepted(name):
    """Never write these files again."""
    network, data = golden(name)
    found = verify(network, RELEASED / f"{name}.proof.json")
    assert found["proven"]
    if name != "infeasible":
        posed = make_problem(data["problem"], load_network(RELEASED / f"{name}.network.json"))
        assert found["value"] == pytest.approx(posed.check(data["allocation"]).value)


def test_a_bound_from_regions_of_version_1_is_still_read(tmp_path):
    found = verdict(tmp_path, *golden("regions"))
    assert len(golden("regions")[1]["regions"]) == 2
    assert found["value"] < found["bound"] < 2 * found["value"]
    network, data = golden()
    with pytest.raises(Refusal, match="several regions"):
        verdict(tmp_path, network, data | {"regions": [*data["regions"], data["regions"][0] | {"pairs": []}]})


def test_it_is_short_and_imports_only_numpy():
    sources = [path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")]
    assert sum(len(source.splitlines()) for source in sources) < 700
    names = set()
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.level != 1:
            names.add(node.module)
        elif isinstance(node, ast.Name):
            assert node.id not in ("eval", "exec", "__import__")
    harmless = {"abc", "argparse", "base64", "json", "pathlib", "time", "typing", "zlib"}
    assert {name.partition(".")[0] for name in names} - harmless == {"numpy"}


def test_a_copy_runs_with_nothing_but_numpy(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / PACKAGE.name)
    for folder in Path(np.__file__).parents[1].glob("numpy*"):
        (tmp_path / folder.name).symlink_to(folder)

    def run(network, proof, *more):
        command = [sys.executable, "-S", "-E", "-m", "d2d_verify", RELEASED / network, RELEASED / proof, *more]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    done = run("clusters.network.json", "clusters.proof.json")
    assert (done.returncode, done.stdout.split()[::2]) == (0, ["problem", "value", "bound", "proven"])
    done = run("clusters.network.json", "clusters.proof.json", "--json", "--time-limit", "1e-9")
    assert (done.returncode, json.loads(done.stdout)["bound"]) == (1, None)
    done = run("clusters.proof.json", "clusters.network.json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "not a certificate" in done.stderr


def test_it_knows_the_fields_of_version_2_and_refuses_every_other(tmp_path):
    known = {*problem.FIELDS, *problem.RATE_FIELDS, *problem.UNUSED} - {"name", "positions"}
    assert known == {name for name, field in FIELDS.items() if field.version <= 2}
    network, data = golden()
    for name in (*(FIELDS.keys() - known), "min_snr"):
        with pytest.raises(Refusal, match=f"does not know the field '{name}'"):
            verdict(tmp_path, network | {name: 1}, data)
    network, data = golden("total")
    with pytest.raises(Refusal, match="'pair_weight' under total"):
        verdict(tmp_path, network | {"pair_weight": 2}, data)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer verifier"),
        ({"version": True}, "expected version 1"),
        ({"problem": "qos"}, "expected one of"),
        ({"problem": "sum-rate-continuous"}, "on one channel"),
        ({"bound": 0}, "exactly the keys"),
        ({"allocation": {"pair_power": [1]}}, "allocation: expected"),
        ({"regions": []}, "a list of regions"),
        ({"regions": [{"pairs": [0]}]}, "has the keys"),
        ({"pairs": [0, 1, 2, 3, 4]}, "6 pairs once"),
        ({"pairs": [0, 1, 2, 3, 4, 4]}, "6 pairs once"),
        ({"multipliers": [float("nan")]}, "finite"),
        ({"multipliers": packed("float16", np.float16([np.inf]).tobytes())}, "finite"),
        ({"multipliers": [10**400]}, "expected numbers"),
        ({"multipliers": ["1"]}, "expected numbers"),
        ({"multipliers": []}, "found 0 multipliers"),
        ({"multipliers": packed("object", pickle.dumps(print))}, "damaged"),
        ({"multipliers": packed("float64", bytes(800))[:-8]}, "damaged"),
        ({"variables": [], "cuts": []}, "lacks or repeats"),
        ({"variables": [0, -1], "cuts": [0.5]}, "lacks or repeats"),
        ({"variables": [-1, 0, -1], "cuts": [0.5]}, "falls apart"),
        ({"variables": [10**6, -1, -1], "cuts": [0.5]}, "right network"),
        ({"variables": [0, -1] * 2000 + [-1], "cuts": [0.5] * 2000}, "more than 1000 deep"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, change, message):
    network, data = golden()
    with pytest.raises(Refusal, match=message):
        verdict(
            tmp_path, network, with_tree(data, **change) if change.keys() <= set(files.REGION_KEYS) else data | change
        )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a readable JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"a":' * 100_000, "nested too deeply"),
        (b"[" + b"[]," * 600_000 + b"[]]", "more than 1,000,000 entries"),
        (b'{"version": 1, "version": 1}', "twice"),
        (b'{"version": ' + b"9" * 10_000 + b"}", "not a readable JSON"),
        (pickle.dumps(print), "not a readable JSON"),
    ],
    ids=range(7),
)
def test_what_is_no_certificate(tmp_path, content, message):
    with pytest.raises(Refusal, match=message):
        verdict(tmp_path, golden()[0], content)


def test_a_huge_file_is_not_read_and_a_huge_array_not_unpacked(tmp_path, monkeypatch):
    network, data = golden()
    with (path := tmp_path / "huge.json").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(Refusal, match="larger than"):
        verify(network, path)
    monkeypatch.setattr(files, "MAX_BYTES", 100_000)
    with pytest.raises(Refusal, match="over 100,000 bytes unpacked"):
        verdict(tmp_path, network, with_tree(data, cuts=packed("float64", bytes(1_000_000))))


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.just("int32:eJwDAAAAAAE=")
anything = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=2), inner)
)


@pytest.mark.parametrize("name", ["clusters", "total", "tangents"])
@given(draw=st.data())
@settings(max_examples=60)
def test_any_value_in_any_place_of_either_file(tmp_path, name, draw):
    """It may refuse, but never fails in another way."""
    both = golden(name)
    holder = draw.draw(st.sampled_from([*both, both[1]["allocation"], both[1]["regions"][0]]))
    key = draw.draw(st.sampled_from([*holder, *problem.RATE_FIELDS]))
    inner = holder.get(key)
    while isinstance(inner, list) and inner and draw.draw(st.booleans()):
        holder, key = inner, draw.draw(st.integers(0, len(inner) - 1))
        inner = holder[key]
    holder[key] = draw.draw(anything)
    with suppress(Refusal):
        json.dumps(verdict(tmp_path, *both), allow_nan=False)


@pytest.mark.parametrize("name", ["clusters", "scheduling"])
def test_damaged_bytes_never_lower_the_bound(tmp_path, name):
    network, content = golden(name)[0], (RELEASED / f"{name}.proof.json").read_bytes()
    optimum, random = verdict(tmp_path, network, content)["value"], np.random.default_rng(0)
    for _ in range(100):
        start, length = random.integers(len(content)), random.choice([0, 1, 1, 20, len(content)])
        put = random.choice([b"", b"-", b"7", b",", random.bytes(3)])
        with suppress(Refusal):
            assert verdict(tmp_path, network, content[:start] + put + content[start + length :])["bound"] >= optimum
