"""Schnorr-Euchner enumeration (1994): a depth-first walk over a basis's integer coefficients.

With Gram-Schmidt coefficients μ and lengths r, a point Σ x_j b_j lies at the squared distance
Σ_k r_k² (x_k − c_k)² from a target t, where the centre c_k = t_k − Σ_(j>k) x_j μ_jk depends on the
higher levels only. Each level is tried outwards from its centre, and a branch ends once it is no
closer than the best point so far.

A walk can take longer than a user should wait for Ctrl-C, so it can pause and go on later.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from latticesim.arrays import Floats, Ints
from latticesim.jit import hot_subroutine


class Tree(NamedTuple):
    """A basis and the state of a walk over it. Each thread needs its own."""

    mu: Floats  # [k, j] is μ_jk, so that a level's sum reads along a row
    weights: Floats  # r_k²
    shares: Floats  # of the radius that levels k and up may use; all 1 for an exact walk
    sums: Floats  # [k, j] is t_k − Σ_(i≥j) x_i μ_ik, kept from one visit of level k to the next
    stale: Ints  # the highest level that has moved since level k − 1 was last summed
    distances: Floats  # squared, over levels k and up
    x: Floats
    steps: Floats  # from x_k to the next value to try
    best: Floats  # the coefficients of the closest point so far


def new_tree(n: int) -> Tree:
    """Room for a walk over up to n levels."""
    return Tree(
        mu=np.zeros((n, n)),
        weights=np.zeros(n),
        shares=np.ones(n),
        sums=np.zeros((n, n + 1)),
        stale=np.zeros(n, np.int64),
        distances=np.zeros(n + 1),
        x=np.zeros(n),
        steps=np.zeros(n),
        best=np.zeros(n),
    )


@hot_subroutine
def load(tree: Tree, triangle: Floats, first: int, levels: int) -> None:
    """Takes the basis from the square block of a triangle that begins at row `first`."""
    for k in range(levels):
        length = triangle[first + k, first + k]
        tree.weights[k] = length * length
        for j in range(k + 1, levels):
            tree.mu[k, j] = triangle[first + j, first + k] / length


@hot_subroutine
def aim(tree: Tree, levels: int, distance: float) -> None:
    """Starts a walk at its top level, `levels` − 1.

    The target is `tree.sums[:, levels]`, and lies at the squared `distance` from the basis's span.
    """
    for k in range(levels):
        tree.stale[k] = levels - 1
    top = levels - 1
    tree.distances[levels] = distance
    tree.x[top] = np.rint(tree.sums[top, levels])
    tree.steps[top] = math.copysign(1.0, tree.sums[top, levels] - tree.x[top])


@hot_subroutine
def walk(tree: Tree, levels: int, level: int, radius: float, nodes: int) -> tuple[int, float, int]:
    """Walks on from `level`, looking for points closer than the squared `radius`.

    It pauses after visiting `nodes` nodes. Returns the level to go on from (`levels` at the end),
    the best squared distance so far, and how many of the nodes are left.
    """
    mu, weights, shares, sums, stale, distances, x, steps, best = tree
    # Unsigned indices spare numba's test for negative ones, at each of many array reads.
    one, end, k = np.uint64(1), np.uint64(levels), np.uint64(level)
    offset = sums[k, k + one] - x[k]
    distance = distances[k + one] + weights[k] * offset * offset
    while nodes > 0:
        nodes -= 1
        if distance < radius * shares[k]:
            if k > 0:
                distances[k] = distance
                below, j = k - one, np.uint64(stale[k])
                stale[below] = max(stale[below], stale[k])
                stale[k] = k
                centre = sums[below, j + one]
                while j > below:
                    centre -= x[j] * mu[below, j]
                    sums[below, j] = centre
                    j -= one
                k = below
                nearest = np.rint(centre)
                offset = centre - nearest
                x[k], steps[k] = nearest, math.copysign(1.0, offset)
                distance += weights[k] * offset * offset
                continue
            radius = distance
            for i in range(levels):
                best[i] = x[i]
        k += one
        if k == end:
            break
        step = steps[k]
        moved = x[k] + step
        x[k], steps[k] = moved, -step - math.copysign(1.0, step)
        offset = sums[k, k + one] - moved
        distance = distances[k + one] + weights[k] * offset * offset
    return np.int64(k), radius, nodes  # type: ignore[return-value]
