"""Turns a code into the list of steps that decodes it.

A subtree whose symbols are all free or all frozen is a leaf, handled on its own word. Before the
first free symbol all paths are equal, so those nodes are *shared*: their lanes hold neighbouring
positions, where later lanes hold paths, and they cost a lane's share of the work.

A node of m symbols keeps its pmfs at numbers m to 2m − 1. Shared nodes do the same in blocks of
`width` positions, from `shared_start` on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from latticesim.arrays import Ints, Mask
from latticesim.jit import hot_subroutine, kernel
from latticesim.lattices.polar.transform import (
    MEMORY,
    Symbols,
    Transform,
    advance,
    parity,
    polar_transform,
    reduce_small,
)

(
    LEFT,  # the left child's pmfs
    RIGHT,  # the right child's pmfs, given the left child's word
    RIGHT_AFTER_FROZEN,  # the same, which also weighs the frozen left word and so spares LEFT
    RIGHT_SHARED,  # a shared right child, after a left word of zeros
    RIGHT_FROM_SHARED,  # each path's right child, from a shared node
    SPREAD,  # a shared node's pmfs, copied for each path
    FREE,  # a free leaf: the paths fork
    FROZEN,  # a frozen leaf's word, from each path's state
    WEIGH,  # the probability of that word
    JOIN,  # a node's word, from its children's
) = range(10)


class Schedule(NamedTuple):
    steps: Ints  # rows of (operation, node, size, first position)
    emit: Symbols  # (MEMORY, n): a frozen leaf's word is state · emit
    absorb: Symbols  # (MEMORY, n): a leaf adds absorb · word to the state


@hot_subroutine
def shared_start(n: int, width: int) -> int:
    """Where the shared nodes' pmfs begin."""
    return max(n, 2 * width)


def pmf_count(n: int, width: int) -> int:
    """How many pmfs a search needs."""
    return max(n, 2 * width) + 2 * max(n // width, 1)


def make_schedule(transform: Transform, free: Mask, width: int) -> Schedule:
    """The steps that decode the code with these free symbols, of which there are 1 to n − 1."""
    n = len(free)
    steps = np.empty((6 * n, 4), np.int64)
    count = _write_steps(np.concatenate([[0], np.cumsum(free)]), width, steps)
    schedule = Schedule(steps[:count].copy(), transform.emit.copy(), transform.absorb.copy())
    _fold_parities_into_leaves(transform, schedule)
    return schedule


@hot_subroutine
def _append(steps: Ints, count: int, operation: int, node: int, size: int, at: int) -> int:
    steps[count, 0], steps[count, 1], steps[count, 2], steps[count, 3] = operation, node, size, at
    return count + 1


@kernel
def _write_steps(free_before: Ints, width: int, steps: Ints) -> int:
    """Walks the tree depth first. A shared LEFT is marked by a negative node."""
    n = len(free_before) - 1
    count, node, size, at = 0, 1, n, 0
    while True:
        half, free = size // 2, free_before[at + size] - free_before[at]
        shared = free_before[at] == 0 and (size >= width or node == 1)
        if shared and (free == size or size <= width):
            count, shared = _append(steps, count, SPREAD, node, size, at), False
        if 0 < free < size:
            if free_before[at + half] > free_before[at]:
                count = _append(steps, count, LEFT, -node if shared else node, size, at)
                node, size = 2 * node, half
                continue
            count = _append(steps, count, FROZEN, 2 * node, half, at)
            operation = RIGHT_SHARED if shared else RIGHT_AFTER_FROZEN
            count = _append(steps, count, operation, node, size, at)
            node, size, at = 2 * node + 1, half, at + half
            continue

        count = _append(steps, count, FREE if free else FROZEN, node, size, at)
        if not free:
            count = _append(steps, count, WEIGH, node, size, at)
        while node % 2:
            if node == 1:
                return count
            node, size, at = node // 2, 2 * size, at - size
            count = _append(steps, count, JOIN, node, size, at)
        operation = RIGHT_FROM_SHARED if free_before[at] == 0 and size >= width else RIGHT
        count = _append(steps, count, operation, node // 2, 2 * size, at)
        node, at = node + 1, at + size


@kernel
def _fold_parities_into_leaves(transform: Transform, schedule: Schedule) -> None:
    """Rewrites the pre-transform's taps from a leaf's inputs u to its word u·F."""
    state = np.zeros(MEMORY, np.int64)
    for step in schedule.steps:
        operation, size, at = step[0], step[2], step[3]
        for r in range(MEMORY if operation in (FREE, FROZEN) else 0):
            _pull_back(transform, schedule.absorb[r], at, size)
            if operation == FROZEN:
                for other in range(MEMORY):
                    state[other] = other == r
                for i in range(at, at + size):
                    schedule.emit[r, i] = parity(transform, state, i)
                    advance(transform, state, i, schedule.emit[r, i])
                polar_transform(transform, schedule.emit[r], at, size)


@hot_subroutine
def _pull_back(transform: Transform, taps: Symbols, start: int, size: int) -> None:
    """Replaces c by the c′ for which c′·(uF) = c·u on a subtree."""
    p, half = transform.p, 1
    while half < size:
        for at in range(start, start + size, 2 * half):
            inverse = transform.inverses[transform.multipliers[(len(taps) + at) // (2 * half)]]
            for i in range(at, at + half):
                taps[i + half] = reduce_small((taps[i + half] - taps[i] + p) * inverse, p)
        half *= 2
