"""The multipliers of a polar family, and the order of its symbols by reliability.

Both come from density evolution with fixed seeds, and are cached. Orders are kept on a grid of
noise levels, so all lattices of one n and p share a few dozen of them.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from latticesim.cache import cached_array
from latticesim.lattices.polar.evolution import BHATTACHARYYA, ENTROPY, evolve
from latticesim.lattices.polar.transform import Symbols

_GRID_DB = 0.25
_MULTIPLIER_GRID_DB = 1.0


@functools.lru_cache(maxsize=64)
def multipliers(n: int, p: int) -> Symbols:
    """Each node's g: the best for its own channel, summed over the useful noise levels."""

    def search() -> Symbols:
        chosen = np.zeros(n, np.int32)
        chosen[0] = 1
        decibels = np.arange(0, 20 * math.log10(max(p, 3) / 2), _MULTIPLIER_GRID_DB)
        samples = _samples(p, 2**14, 2**10)
        evolve(p, chosen, 0.4 * 10 ** (decibels / 20), samples, np.random.default_rng(0))
        return chosen

    return cached_array(f"polar multipliers {n} {p}", search)


def quantizer_order(n: int, p: int, sigma: float) -> Symbols:
    """The symbols by rising entropy at this noise level."""
    return _orders(n, p, _grid_point(sigma))[ENTROPY]


def channel_order(n: int, p: int, sigma: float) -> Symbols:
    """The symbols by rising Bhattacharyya parameter, which is less noisy than their error rate."""
    return _orders(n, p, _grid_point(sigma))[BHATTACHARYYA]


def _grid_point(sigma: float) -> int:
    return round(20 * math.log10(sigma) / _GRID_DB)


@functools.lru_cache(maxsize=1024)
def _orders(n: int, p: int, grid_point: int) -> Symbols:
    def rank() -> Symbols:
        sigma = np.array([10 ** (grid_point * _GRID_DB / 20)])
        samples = _samples(p, min(256 * n, 2**20), max(n, 2**12))
        scores = evolve(p, multipliers(n, p), sigma, samples, np.random.default_rng(1))[0]
        # Where scores saturate, a heavier row of the transform is the more reliable.
        weight = np.bitwise_count(np.arange(n)).astype(np.int32)
        orders = [np.lexsort((-weight, scores[kind])) for kind in (ENTROPY, BHATTACHARYYA)]
        return np.array(orders, np.int32)

    return cached_array(f"polar orders {n} {p} {grid_point}", rank)


def _samples(p: int, root: int, floor: int) -> tuple[int, int]:
    """Fewer for a large field, where a sample costs p² and says more."""
    halvings = max(p.bit_length() - 5, 0)
    return root >> halvings, floor >> halvings
