"""Density evolution by Monte Carlo: what each symbol sees when all earlier ones are known.

Each node of the tree holds a population of posteriors, one in each vector lane. The channel is
symmetric, so the zero word stands for all. A child pairs up its parent's samples; populations
halve on the way down until they reach a floor, and then reuse samples in fresh pairs. A subtree
that has already polarised is not entered.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from latticesim.arrays import Floats, Ints
from latticesim.jit import hot_subroutine, kernel, subroutine
from latticesim.lattices.polar import lanes
from latticesim.lattices.polar.butterflies import condition, correlate
from latticesim.lattices.polar.decoder import Times, multiplication_table
from latticesim.lattices.polar.lanes import Layout, fill, load, store
from latticesim.lattices.polar.likelihood import Masses, gaussian_pmf, log2
from latticesim.lattices.polar.transform import Symbols

# A symbol's unreliability, each from 0 (known) to 1 (uniform).
ENTROPY, BHATTACHARYYA = range(2)

_WIDTH = 16
_POLARISED = 0.01  # the most that a whole subtree may hold of doubt, or of information
_WORK_PER_CALL = 4e8


def evolve(
    p: int, multipliers: Symbols, sigmas: Floats, samples: tuple[int, int], rng: np.random.Generator
) -> Floats:
    """(sigmas, 2, n) unreliabilities. Multipliers that are 0 are chosen on the way, in place.

    `samples` is the population at the root, and its floor. Both are powers of two.
    """
    n, layout = len(multipliers), Layout(p, _WIDTH)
    root, floor = (count // _WIDTH for count in samples)
    counts = np.maximum(root >> np.arange(n.bit_length()), floor)
    starts = np.concatenate([[0], np.cumsum(counts)])
    masses = lanes.aligned_floats((len(sigmas) * starts[-1] + 2) * p * _WIDTH)

    # Evenly spaced quantiles in random order have less sampling error than independent draws.
    noise = special.ndtri((rng.permutation(root * _WIDTH) + 0.5) / (root * _WIDTH))
    for level, sigma in enumerate(sigmas):
        residues = (sigma * noise % p).astype(np.float32)
        _observe(layout, residues, float(sigma), masses, level * starts[-1])

    strides = rng.integers(1, floor, size=n)
    scores = np.zeros((len(sigmas), 2, 2 * n))
    active, node = np.zeros((len(sigmas), 2 * n), np.bool_), 1
    active[:, 0] = True
    while node:
        node = _walk(
            layout, multipliers, multiplication_table(p), masses, starts, strides, scores, active,
            node,
        )  # fmt: skip
    return scores[:, :, n:]


@kernel
def _observe(layout: Layout, residues: Masses, sigma: float, masses: Masses, start: int) -> None:
    for i in range(len(residues) // layout.width):
        gaussian_pmf(layout, load(layout, residues, i), sigma, masses, start + i)


@kernel
def _walk(
    layout: Layout, multipliers: Symbols, times: Times, masses: Masses, starts: Ints,
    strides: Ints, scores: Floats, active: np.ndarray, node: int,
) -> int:  # fmt: skip
    """Visits nodes depth first from `node`. Returns the next one, or 0 after the last."""
    n, p, work = len(multipliers), layout.p, 0
    zero, here = fill(layout, 0), lanes.lane_numbers(layout)
    while node and work < _WORK_PER_CALL:
        depth, parent = math.frexp(node)[1] - 1, node // 2
        count, choose = starts[depth + 1] - starts[depth], node < n and multipliers[node] == 0
        merits = np.zeros(p if choose else 0)
        for level in range(len(scores)):
            score, out = scores[level], level * starts[-1] + starts[depth]
            if not active[level, parent]:
                for kind in range(2):  # far from any boundary, an erasure channel's rule serves
                    e = score[kind, parent]
                    score[kind, node] = e * e if node % 2 else e * (2 - e)
                continue
            if parent:
                g, above = multipliers[parent], starts[depth] - starts[depth - 1]
                stride = count if above > count else strides[parent]
                for i in range(count):
                    first = out - above + i
                    second = out - above + (i + stride & above - 1)
                    if node % 2:
                        condition(layout, masses, times, g, first, second, out + i, zero, here)
                    else:
                        correlate(layout, masses, times, g, first, second, out + i)
            work += count * (p * p + 500)
            _measure(layout, masses, out, count if node >= n else min(count, 64), score, node)
            doubt = min(score[BHATTACHARYYA, node] * (p - 1), 1 - score[ENTROPY, node])
            active[level, node] = node < n and doubt * (n >> depth) > _POLARISED
            if choose and active[level, node]:
                _add_merits(layout, times, masses, out, count, merits)
        if choose:
            multipliers[node] = _best_multiplier(merits, strides[node])

        if node < n:
            node *= 2
        else:
            while node % 2:
                node //= 2
            node += node > 0
    return node


@hot_subroutine
def _measure(layout: Layout, masses: Masses, at: int, count: int, score: Floats, node: int) -> None:
    p = layout.p
    entropy = overlap = fill(layout, 0.0)
    for pmf in range(at, at + count):
        roots = fill(layout, 0.0)
        for s in range(p):
            mass = load(layout, masses, pmf * p + s)
            root = lanes.square_root(mass)
            entropy = entropy - mass * log2(mass)
            overlap, roots = overlap + root * roots, roots + root
    samples = count * layout.width
    score[ENTROPY, node] = min(abs(lanes.total(entropy)) / (samples * math.log2(p)), 1.0)
    score[BHATTACHARYYA, node] = min(2 * lanes.total(overlap) / (samples * (p - 1)), 1.0)


@subroutine
def _add_merits(
    layout: Layout, times: Times, masses: Masses, at: int, count: int, merits: Floats
) -> None:
    """Adds, for each g, the cutoff rate that it would give the right child.

    If Z(d) is the Bhattacharyya parameter of symbols d apart, that child's is Z(d)·Z(g·d).
    """
    p = layout.p
    roots = len(masses) // (p * layout.width) - 2
    overlap = np.zeros(p)
    for pmf in range(at, at + count):
        for s in range(p):
            store(masses, roots * p + s, lanes.square_root(load(layout, masses, pmf * p + s)))
        correlate(layout, masses, times, 1, roots, roots, roots + 1)
        for d in range(p):
            overlap[d] += lanes.total(load(layout, masses, (roots + 1) * p + d))
    for g in range(1, p):
        confusion = 0.0
        for d in range(p):
            confusion += overlap[d] * overlap[times[g, d]]
        merits[g] -= math.log(confusion / overlap[0] ** 2)


@hot_subroutine
def _best_multiplier(merits: Floats, draw: int) -> int:
    """±g and ±1/g tie, so a later g must win clearly. With nothing to go by, `draw` decides."""
    p = len(merits)
    best = 2 + draw % (p // 2 - 1) if p > 3 else 1
    for g in range(1, p):
        if merits[g] > merits[best] * (1 + 1e-6):
            best = g
    return best
