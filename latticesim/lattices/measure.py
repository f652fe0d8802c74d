"""A lattice's shaping gain and word error rate, measured with its own search.

Words come in batches whose size depends on n alone. Each batch has its own random stream, so the
results do not depend on who computes the batches, or in which order.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from latticesim.arrays import Floats
from latticesim.lattices.base import Lattice

_BATCH_COORDINATES = 16_384
_SHAPING_STREAM, _NOISE_STREAM = 0, 1

# Applies a function to each (batch number, words) and yields the results in order, as `map` does.
Batch = tuple[int, int]
BatchMap = Callable[[Callable[[Batch], Floats], Iterable[Batch]], Iterable[Floats]]


def second_moment(
    lattice: Lattice, words: int, seed: int, batch_map: BatchMap = map
) -> tuple[float, float]:
    """The mean squared quantization error per dimension, and its standard error (words ≥ 2)."""

    def squared_errors(batch: Batch) -> Floats:
        number, size = batch
        rng = np.random.default_rng([seed, _SHAPING_STREAM, number])
        points = lattice._uniform_points(rng, size)
        return np.mean((points - lattice.closest(points)) ** 2, axis=1)

    total = squares = 0.0
    for errors in batch_map(squared_errors, _batches(lattice.n, words)):
        total += float(errors.sum())
        squares += float((errors**2).sum())
    mean = total / words
    return mean, math.sqrt(max(squares / words - mean**2, 0.0) / (words - 1))


def _batches(n: int, words: int) -> Iterator[Batch]:
    size = max(1, _BATCH_COORDINATES // n)
    for number, first in enumerate(range(0, words, size)):
        yield number, min(size, words - first)
