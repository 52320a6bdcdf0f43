"""Splitting links into regions."""

import numpy as np
import pytest

from d2d_instances import generate
from d2d_solvers.rate.regions import MOST_SPECTRAL, split


@pytest.mark.parametrize("links", [0, 1, 2, 7, 30])
@pytest.mark.parametrize("count", [1, 2, 3, 9])
@pytest.mark.parametrize("scale", [0.0, 1e-200, 1.0])
def test_each_link_is_in_one_region(links, count, scale):
    regions = list(split(scale * np.random.default_rng(0).random((links, links)), np.arange(links), count))
    assert sorted(link for region in regions for link in region) == list(range(links))
    assert len(regions) <= count
    assert all(1 <= len(region) <= -(-links // count) + 1 for region in regions)


def test_links_that_do_not_hear_each_other_are_parted():
    side = np.random.default_rng(0).permutation(24) % 2
    cross = generate("square", 24).pair_to_pair[..., 0] * (side[:, None] == side)
    assert [len(set(side[region])) for region in split(cross, np.arange(24), 2)] == [1, 1]


@pytest.mark.parametrize("links", [60, MOST_SPECTRAL + 100])
def test_links_along_a_road_are_cut_into_stretches(links):
    place = np.random.default_rng(0).permutation(links)
    regions = split((1.0 + abs(place[:, None] - place)) ** -4, np.arange(links), 3)
    assert [np.ptp(place[region]) for region in regions] == [links // 3 - 1] * 3


def test_sizes_move_the_cut():
    place = np.arange(12)
    regions = split((1.0 + abs(place[:, None] - place)) ** -4, place, 2, size=np.where(place < 3, 3.0, 1.0))
    assert sorted(map(len, regions)) == [3, 9]
