import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latticesim.lattices import exact
from latticesim.lattices.block_reduction import bkz_reduce
from latticesim.lattices.ensemble import RandomFamily


def squared_distances(lattice, points):
    return ((points - lattice.closest(points)) ** 2).sum(axis=1)


def assert_in_lattice(lattice, found):
    assert (found == np.rint(found)).all()
    assert not lattice.family.coordinates(found.astype(np.int64) % lattice.p)[:, lattice.k :].any()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 6), st.sampled_from([2, 3, 5]), st.data())
def test_the_search_equals_brute_force_over_all_codewords(n, p, data):
    k = data.draw(st.integers(0, n))
    lattice = RandomFamily(n, p, data.draw(st.integers(0, 3))).channel(k)
    symbols = [(*word, *[0] * (n - k)) for word in itertools.product(range(p), repeat=k)]
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0, 3 * p, (10, n)), rng.integers(-20, 20, (10, n)) / 2])
    offsets = (points[:, None] - lattice.family.encode(np.array(symbols)) + p / 2) % p - p / 2
    assert_in_lattice(lattice, lattice.closest(points))
    expected = (offsets**2).sum(axis=2).min(axis=1)
    np.testing.assert_allclose(squared_distances(lattice, points), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("n", "p", "k", "count"),
    [(16, 13, 8, 100), (16, 2, 5, 50), (24, 251, 3, 30), (24, 3, 21, 30), (32, 13, 16, 20)],
)
def test_distances_equal_those_of_fpylll(n, p, k, count):
    pytest.importorskip("fpylll")
    from exact_search import fpylll_search

    lattice = RandomFamily(n, p, 1).channel(k)
    rng = np.random.default_rng(n)
    noisy = rng.normal(0, np.sqrt(lattice.cell / 25), (count, n))
    points = np.vstack([p * rng.random((count, n)), noisy])
    assert_in_lattice(lattice, lattice.closest(points))
    expected = fpylll_search(lattice, points)()
    np.testing.assert_allclose(squared_distances(lattice, points), expected, rtol=1e-9)


@pytest.mark.parametrize(("n", "p", "k"), [(6, 2, 0), (6, 5, 6), (8, 2, 4), (24, 251, 11)])
@pytest.mark.parametrize("grid", [2, 1024], ids=["ties", "fine"])
def test_the_search_commutes_with_shifts_as_far_as_1e9(n, p, k, grid):
    lattice = RandomFamily(n, p, 0).quantizer(k)
    rng = np.random.default_rng(0)
    points = rng.integers(-p * grid, p * grid, (50, n)) / grid
    codewords = rng.integers(p, size=(50, n)) @ lattice.basis % p
    shifts = codewords + p * rng.integers(-(10**9) // p, 10**9 // p, (50, n))
    assert (lattice.closest(points + shifts) == lattice.closest(points) + shifts).all()
    assert (lattice.closest(shifts) == shifts).all()


@pytest.mark.parametrize(("n", "nodes"), [(8, 1), (24, 97)])
def test_pausing_changes_nothing(monkeypatch, n, nodes):
    lattice = RandomFamily(n, 13, 0).channel(n // 2)
    points = 13 * np.random.default_rng(0).random((10, n))
    expected = lattice.closest(points)
    monkeypatch.setattr(exact, "_NODES_PER_CALL", nodes)
    monkeypatch.setattr(exact, "_POINTS_PER_CALL", 3)
    assert (lattice.closest(points) == expected).all()


def test_the_longest_lattice_corrects_noise():
    lattice = RandomFamily(40, 251, 0).channel(20)
    rng = np.random.default_rng(0)
    sent = rng.integers(-9, 9, (20, 40)) @ lattice.basis
    assert (lattice.closest(rng.normal(sent, np.sqrt(lattice.cell / 45))) == sent).all()


def test_no_points_give_no_points():
    assert RandomFamily(8, 5, 0).channel(4).closest(np.zeros((0, 8))).shape == (0, 8)


def test_rounding_is_right_next_to_a_tie():
    points = np.array([[np.nextafter(0.5, 0), 0.5, -0.5, -1e-300, np.nextafter(-0.5, -1)]])
    assert exact.nearest_multiples(points, 1).tolist() == [[0, 1, 0, 0, -1]]


def test_block_reduction_keeps_the_lattice_and_beats_lll():
    lattice = RandomFamily(32, 251, 0).channel(16)
    basis = lattice.basis.astype(np.int64)
    rows, triangle, rotation = bkz_reduce(basis, np.ones(32))
    assert_in_lattice(lattice, rows)
    np.testing.assert_allclose(rows @ rotation, np.tril(triangle), atol=1e-10)
    np.testing.assert_allclose(rotation @ rotation.T, np.eye(32), atol=1e-12)
    assert np.log(np.abs(np.diag(triangle))).sum() == pytest.approx(16 * np.log(251))
    # LLL's root Hermite factor at this size is about 1.016, and BKZ-20's about 1.012.
    assert (abs(triangle[0, 0]) / 251**0.5) ** (1 / 32) < 1.014
