import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latticesim.lattices.bounds import sphere_error_rate, sphere_margin, sphere_shaping_loss

TWO_PI_E = 2 * math.pi * math.e


def test_the_interval_and_the_disc_have_their_textbook_second_moments():
    assert sphere_shaping_loss(1) == pytest.approx(TWO_PI_E / 12)
    assert sphere_shaping_loss(2) == pytest.approx(TWO_PI_E / (4 * math.pi))


def test_the_shaping_loss_falls_to_one():
    losses = [sphere_shaping_loss(2**m) for m in range(15)]
    assert losses == sorted(losses, reverse=True)
    assert 1 < losses[-1] < 1.001


@pytest.mark.parametrize("margin", [0.5, 1.0, 4.0])
def test_error_rates_match_the_closed_forms_in_one_and_two_dimensions(margin):
    variance = 1 / (TWO_PI_E * margin)
    assert sphere_error_rate(1, margin) == pytest.approx(math.erfc(0.5 / math.sqrt(2 * variance)))
    assert sphere_error_rate(2, margin) == pytest.approx(math.exp(-1 / (2 * math.pi * variance)))


@pytest.mark.parametrize(
    ("n", "error_rate", "distance_db"),
    [(1000, 1e-2, 0.41), (1000, 1e-3, 0.55), (1000, 1e-4, 0.67), (10000, 1e-3, 0.18)],
)
def test_margins_match_known_values(n, error_rate, distance_db):
    assert 10 * math.log10(sphere_margin(n, error_rate)) == pytest.approx(distance_db, abs=0.006)


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 16384), st.floats(-12, -0.01))
def test_the_margin_inverts_the_error_rate(n, exponent):
    rate = 10**exponent
    assert sphere_error_rate(n, sphere_margin(n, rate)) == pytest.approx(rate, rel=1e-6, abs=0)
