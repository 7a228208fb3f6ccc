import numpy as np
import pytest
from scipy.stats import binomtest, chisquare

from replikit.tasks.ho2022.partitions import scramble
from replikit.tasks.ho2022.samples import is_drawn

IDS = np.arange(100_000_000, 100_200_000)


def test_the_hash_is_splitmix64():
    steps = np.arange(1, 3, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    assert scramble(steps).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize("share", [0.01, 0.1, 0.4])
def test_people_enter_with_the_stated_probability_whatever_their_id(share):
    drawn = is_drawn(IDS, share, 42, "CC")
    assert binomtest(int(drawn.sum()), len(IDS), share).pvalue > 0.001
    assert chisquare(np.bincount(IDS[drawn] % 16)).pvalue > 0.001


def test_samples_and_seeds_are_independent():
    cards = is_drawn(IDS, 0.1, 42, "CC")
    for other in (is_drawn(IDS, 0.1, 42, "HE"), is_drawn(IDS, 0.1, 43, "CC")):
        assert binomtest(int((cards & other).sum()), len(IDS), 0.01).pvalue > 0.001


def test_a_larger_share_holds_a_smaller_one_and_order_is_nothing():
    small = is_drawn(IDS, 0.01, 42, "CC")
    assert is_drawn(IDS, 0.1, 42, "CC")[small].all()
    assert is_drawn(IDS, 1, 42, "CC").all()
    assert (is_drawn(IDS[::-1], 0.01, 42, "CC")[::-1] == small).all()
