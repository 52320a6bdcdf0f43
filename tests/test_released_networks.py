"""Networks and allocations that a release wrote keep their content. Never write those in tests/released again."""

from pathlib import Path

import pytest

import d2dbench
from networks import assert_same_network

RELEASED = Path(__file__).parent / "released"
#: Stored runs are found by these, so a change would orphan them.
CONTENT_IDS = {
    1: "5ce2ead92b902dbbce9675d68c92a84c38b2784f813b52086983acf8a6b02d89",
    2: "440024202fdc0049e3943132b05f99059540b74ea4afa1c89e1f23778da091cf",
    3: "5dd4b406c17e30c8e9d40a07bc42f53a0a4f51cfe50f991f80651f8710fadd9c",
}


@pytest.mark.parametrize("version", CONTENT_IDS)
@pytest.mark.parametrize("name", ["network.json", "network.npz", "network.mat"])
def test_a_network_keeps_its_version_and_its_content_id(version, name):
    network = d2dbench.load_network(RELEASED / str(version) / name)
    assert (network.version, network.content_id) == (version, CONTENT_IDS[version])
    assert_same_network(network, d2dbench.load_network(RELEASED / str(version) / "network.json"))


def test_a_network_of_version_1_is_still_written_as_it_was(tmp_path):
    d2dbench.save_network(d2dbench.load_network(RELEASED / "1" / "network.npz"), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (RELEASED / "1" / "network.json").read_text()


def test_an_allocation_with_the_users_powers():
    files = RELEASED / "2" / "network.mat", RELEASED / "2" / "allocation.json"
    verdict = d2dbench.check(*files, "sum-rate-continuous", time_limit=0)
    assert verdict.feasible
    assert verdict.value == pytest.approx(70.0321408869911, rel=1e-12)


def test_an_allocation_on_several_channels():
    network = d2dbench.load_network(RELEASED / "3" / "network.mat").perfect()
    verdict = d2dbench.check(network, RELEASED / "3" / "allocation.json", "energy-efficiency-continuous", time_limit=0)
    assert verdict.feasible
    assert verdict.value == pytest.approx(17.068133895855713, rel=1e-12)
