"""`solve --certificate`, `verify` and `references --verify`."""

import json
from pathlib import Path

import pytest

from commands import cli
from d2d_instances import InputError, save_network
from d2d_instances.library import library_network
from d2d_instances.library.references import REFERENCES, read_entries, write_entries
from d2dbench.commands import verified_references
from d2dbench.commands.verified_references import verify_references
from d2dbench.study.certifying import certifiable


def test_from_a_solve_to_a_verdict(tmp_path):
    save_network(library_network("underlay-12x5-s2"), network := tmp_path / "net.npz")
    proof = tmp_path / "new folder" / "proof.json"
    solved = json.loads(cli("solve", network, "--problem", "sum-rate", "--certificate", proof, "--json").stdout)
    verdict = json.loads(cli("verify", network, proof, "--json").stdout)
    assert verdict["proven"]
    assert verdict["value"] == pytest.approx(solved["value"], rel=1e-12)
    assert "proven   no" in cli("verify", "underlay-12x5-s3", proof, code=1).stdout
    assert "expected 13 pairs" in cli("verify", "underlay-13x5-s2", proof, code=2).stderr


def test_a_refusal_comes_before_the_solve(tmp_path):
    done = cli("solve", "paper-6x2-s0", "--problem", "qos", "--certificate", tmp_path / "proof.json", code=2)
    assert not done.stdout and not list(tmp_path.iterdir())
    assert "cover sum-rate, sum-rate-continuous on one channel, cellular and total" in done.stderr


@pytest.mark.parametrize(
    ("network", "problem", "solver", "cause"),
    [
        ("square-5x0-s0", "max-min-rate", "exact", "problem 'max-min-rate'"),
        ("square-5x0-capped-s0", "sum-rate", "exact", "a network with max_sinr"),
        ("square-5x0-csi_error_db=3-s0", "sum-rate", "exact", "a network with observed_pair_to_pair"),
        ("underlay-5x2-s0", "sum-rate-continuous", "exact", "continuous power on 2 channels"),
        ("square-5x0-s0", "sum-rate", "fplinq", "solver 'fplinq'"),
    ],
)
def test_what_is_not_covered(tmp_path, network, problem, solver, cause):
    with pytest.raises(InputError, match=f"no certificate for {cause}"):
        certifiable(network, problem, solver, tmp_path / "proof.json")


def test_a_path_that_would_lose_something_or_cannot_be_written(tmp_path):
    save_network(library_network("square-5x0-s0"), network := tmp_path / "net.json")
    for path, cause in ((network, "is the network"), (tmp_path, "is a folder"), (network / "proof", "cannot write")):
        with pytest.raises(InputError, match=cause):
            certifiable(str(network), "sum-rate", "exact", path)


def test_references_are_marked_only_if_verified_and_the_command_goes_on_where_it_stopped(tmp_path, monkeypatch):
    shipped, out = read_entries(REFERENCES), tmp_path / "references.jsonl"
    good, spoilt, far = ("paper-6x2-s0", "total"), ("square-30x0-s0", "sum-rate"), ("paper-50x10-s0", "total")
    entries = {
        case: {key: item for key, item in shipped[case].items() if key != "verified"} for case in (good, spoilt, far)
    }
    nobody = {"cellular_channel": [], "pair_channel": [None] * 30, "pair_power": [None] * 30}
    write_entries(out, entries | {spoilt: entries[spoilt] | {"allocation": nobody}})
    summary, has_failed = verify_references([], 0.5, 1, out, tmp_path)
    assert has_failed and summary.startswith("1 of the 2") and "square-30x0-s0" in summary
    assert [case for case, entry in read_entries(out).items() if entry.get("verified")] == [good]

    write_entries(out, read_entries(out) | {spoilt: entries[spoilt]})
    asked, verified = [], verified_references.verified
    monkeypatch.setattr(verified_references, "verified", lambda *a, **k: asked.append(a) or verified(*a, **k))
    assert not verify_references([], 20, 1, out, tmp_path)[1]
    assert len(asked) == 1
    assert read_entries(out) == entries | {case: entries[case] | {"verified": True} for case in (good, spoilt)}


def test_the_manual_counts_the_verified_references():
    verified = [case for case, entry in read_entries(REFERENCES).items() if entry.get("verified")]
    page = (Path(__file__).parents[2] / "docs" / "certificates.md").read_text(encoding="utf-8")
    assert f"**{len(verified)} of the library's references are verified" in page
