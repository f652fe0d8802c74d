import pickle

import numpy as np
import pytest

from latticesim.lattices.catalog import lattice
from latticesim.lattices.measure import shaping_gain
from latticesim.lattices.reduction import lll_reduce

# From Conway and Sloane: normalised second moment, kissing number and Hermite constant.
PUBLISHED = {
    "Z": (1 / 12, 2, 1),
    "A2": (0.0801875, 6, 2 / 3**0.5),
    "D4": (0.0766032, 24, 2**0.5),
    "E8": (0.0716821, 240, 2),
    "BW16": (0.0682976, 4320, 2**1.5),
    "Leech": (0.065771, 196560, 4),
}


def squared_norms_within(basis, radius):
    """One of ±v for all nonzero lattice vectors v in a ball, level by level in plain NumPy."""
    triangle = np.linalg.qr((lll_reduce(basis) @ basis).T, mode="r").T
    triangle *= np.sign(np.diag(triangle))
    partial, norms = np.zeros((1, len(basis)), np.float32), np.zeros(1)
    for k in reversed(range(len(basis))):
        room, length = np.sqrt(np.maximum(radius - norms, 0)), triangle[k, k]
        low = np.where(norms == 0, 0, np.ceil((-room - partial[:, k]) / length))
        counts = np.maximum(np.floor((room - partial[:, k]) / length) - low + 1, 0).astype(int)
        parents = np.repeat(np.arange(len(norms)), counts)
        x = low[parents] + np.arange(len(parents)) - (np.cumsum(counts) - counts)[parents]
        partial = partial[parents, : k + 1] + np.float32(x[:, None] * triangle[k, : k + 1])
        norms = norms[parents] + partial[:, k] ** 2
    return norms[norms > 0]


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_second_moment_is_the_published_one(name):
    classic = lattice(name)
    measured = shaping_gain(classic, 200_000 // classic.n, seed=0)
    assert measured.second_moment_error < 2.5e-3 * measured.second_moment
    assert abs(measured.second_moment - PUBLISHED[name][0]) < 3.5 * measured.second_moment_error


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_least_distance_and_kissing_number_are_the_published_ones(name):
    classic, (_, kissing_number, hermite) = lattice(name), PUBLISHED[name]
    norms = squared_norms_within(classic.basis, 1.001 * hermite * classic.cell)
    assert 2 * len(norms) == kissing_number
    np.testing.assert_allclose(norms, hermite * classic.cell, rtol=1e-4)


@pytest.mark.parametrize("name", PUBLISHED)
def test_far_points_decode_within_the_packing_radius(name):
    classic = pickle.loads(pickle.dumps(lattice(name)))
    rng = np.random.default_rng(0)
    sent = rng.integers(-(10**8), 10**8, (100, classic.n)) @ classic.basis
    noise = rng.standard_normal(sent.shape)
    radius = 0.499 * np.sqrt(PUBLISHED[name][2] * classic.cell)
    noise *= radius / np.linalg.norm(noise, axis=1, keepdims=True)
    np.testing.assert_allclose(classic.closest(sent + noise), sent, rtol=0, atol=1e-6)
