"""A plain list decoder in numba, one path and one symbol at a time: the baseline to beat."""

from __future__ import annotations

import numba
import numpy as np

from latticesim.arrays import Floats, Ints, Mask
from latticesim.lattices.polar.family import PolarLattice

Code = tuple[Mask, Ints, Ints, Ints, int]
Paths = tuple[Ints, Ints, Floats, Ints]  # words, the paths that they came from, metrics, states


def closest(lattice: PolarLattice, points: Floats) -> Floats:
    """`lattice.decode`, by the textbook algorithm."""
    transform, p = lattice.family.transform, lattice.p
    tables = transform.multipliers, transform.emit, transform.absorb
    code = lattice.free, *tables, lattice.family.list_size
    found = np.empty_like(points)
    for row, y in enumerate(points):
        offsets = (y[:, None] - np.arange(p) + p / 2) % p - p / 2
        pmfs = np.exp(-(offsets**2) / (2 * lattice.sigma**2))[None]
        pmfs /= pmfs.sum(axis=2, keepdims=True)
        start = np.zeros(1), np.zeros((1, len(transform.emit)), np.int64)
        words = _visit(code, 1, pmfs, *start)[0]
        listed = words + p * np.rint((y - words) / p)
        found[row] = listed[((listed - y) ** 2).sum(axis=1).argmin()]
    return found


@numba.njit
def _visit(code: Code, node: int, pmfs: Floats, metric: Floats, state: Ints) -> Paths:
    paths, size, p = pmfs.shape
    if size == 1:
        return _leaf(code, node - len(code[0]), pmfs, metric, state)
    half, times_g = size // 2, code[1][node] * np.arange(p) % p
    child = np.empty((paths, half, p))
    for path in range(paths):
        for i in range(half):
            for a in range(p):
                total = 0.0
                for b in range(p):
                    both = a + b if a + b < p else a + b - p
                    total += pmfs[path, i, both] * pmfs[path, half + i, times_g[b]]
                child[path, i, a] = total
    left, first, metric, state = _visit(code, 2 * node, child, metric, state)

    child = np.empty((len(first), half, p))
    for path, parent in enumerate(first):
        for i in range(half):
            a, total = left[path, i], 1e-300
            for b in range(p):
                both = a + b if a + b < p else a + b - p
                child[path, i, b] = pmfs[parent, i, both] * pmfs[parent, half + i, times_g[b]]
                total += child[path, i, b]
            for b in range(p):
                child[path, i, b] = child[path, i, b] / total + 1e-30
    right, second, metric, state = _visit(code, 2 * node + 1, child, metric, state)

    words = np.empty((len(second), size), np.int64)
    for path, parent in enumerate(second):
        for i in range(half):
            words[path, i] = (left[parent, i] + right[path, i]) % p
            words[path, half + i] = times_g[right[path, i]]
    return words, first[second], metric, state


@numba.njit
def _leaf(code: Code, at: int, pmfs: Floats, metric: Floats, state: Ints) -> Paths:
    free, _, emit, absorb, list_size = code
    p = pmfs.shape[2]
    scores = (metric.reshape(-1, 1) + np.log(pmfs[:, 0] + 1e-300)).ravel()
    if free[at]:
        kept = np.argsort(-scores)[:list_size]
    else:
        kept = np.arange(len(metric)) * p + (state * emit[:, at]).sum(axis=1) % p
    symbols = (kept % p).reshape(-1, 1)
    return symbols, kept // p, scores[kept], (state[kept // p] + symbols * absorb[:, at]) % p
