import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from latticesim.intervals import error_interval


@given(st.integers(1, 1000), st.integers(1, 10**9))
def test_each_limit_leaves_two_and_a_half_percent_in_its_tail(errors, successes):
    trials = errors + successes
    low, high = error_interval(errors, trials)
    assert binom.sf(errors - 1, trials, low) == pytest.approx(0.025, rel=1e-4)
    assert binom.cdf(errors, trials, high) == pytest.approx(0.025, rel=1e-4)


def test_the_ends():
    assert error_interval(0, 0) == (0, 1)
    assert error_interval(0, 100) == pytest.approx((0, 1 - 0.025**0.01))
    assert error_interval(100, 100) == pytest.approx((0.025**0.01, 1))
