"""Closest-point search by successive-cancellation list decoding, one path in each vector lane.

Paths are never copied. When they fork, `origin` says which lane each one came from, and a node's
pmfs and words are permuted by it when they are next read.
"""

from __future__ import annotations

import functools
import threading

import numpy as np
from numpy.typing import NDArray

from latticesim.arrays import Floats
from latticesim.jit import hot_subroutine, kernel
from latticesim.lattices.polar import lanes, schedule
from latticesim.lattices.polar.butterflies import condition, condition_shared, correlate
from latticesim.lattices.polar.forking import fork, rescaled
from latticesim.lattices.polar.lanes import Layout, Vector, fill, load, permute, store, where
from latticesim.lattices.polar.likelihood import Masses, gaussian_pmf, squared_distance
from latticesim.lattices.polar.schedule import Schedule
from latticesim.lattices.polar.transform import MEMORY, Symbols

Times = NDArray[np.uint8]

# Multiply-adds in one kernel call, so that Ctrl-C is seen soon.
_WORK_PER_CALL = 4e9
_DEEPEST = 32
_workspace = threading.local()


def layout_for(p: int, list_size: int) -> Layout:
    """The narrowest vectors that hold the list."""
    return Layout(p, max(4, 1 << (list_size - 1).bit_length()))


@functools.cache
def multiplication_table(p: int) -> Times:
    """times[g, s] = g·s mod p."""
    return (np.outer(np.arange(p), np.arange(p)) % p).astype(np.uint8)


def list_search(
    layout: Layout, plan: Schedule, multipliers: Symbols, sigma: float, list_size: int,
    points: Floats,
) -> Floats:  # fmt: skip
    """For each row of `points`, the closest of the list's lattice points."""
    n, p, width = len(multipliers), layout.p, layout.width
    rows = [schedule.pmf_count(n, width) * p, -(-n // width), n, n, _DEEPEST, MEMORY]
    masses, residues, *integers = _scratch([count * width for count in rows])
    words, notes, origins, state = (array.view(np.int32) for array in integers)
    found, times = np.empty_like(points), multiplication_table(p)
    batch = max(1, int(_WORK_PER_CALL / (n * n.bit_length() * width * (p * p + 100))))
    for at in range(0, len(points), batch):
        _search(
            layout, plan, multipliers, times, sigma, list_size, points[at : at + batch],
            found[at : at + batch], masses, residues, words, notes, origins, state,
        )  # fmt: skip
    return found


def _scratch(sizes: list[int]) -> list[Masses]:
    """Arrays in this thread's buffer. Fresh memory for each call would cost page faults."""
    if len(getattr(_workspace, "buffer", ())) < sum(sizes):
        _workspace.buffer = lanes.aligned_floats(sum(sizes))
    arrays, start = [], 0
    for size in sizes:
        arrays.append(_workspace.buffer[start : start + size])
        start += size
    return arrays


@kernel
def _search(
    layout: Layout, plan: Schedule, multipliers: Symbols, times: Times, sigma: float,
    list_size: int, points: Floats, found: Floats, masses: Masses, residues: Masses,
    words: Symbols, notes: Symbols, origins: Symbols, state: Symbols,
) -> None:  # fmt: skip
    n, p, width = points.shape[1], layout.p, layout.width
    root = (len(masses) // p - len(residues)) // width
    for row in range(len(points)):
        y = points[row]
        for i in range(len(residues)):
            residues[i] = y[i] - p * np.floor(y[i] * (1 / p)) if i < n else 0.0
        for block in range(len(residues) // width):
            gaussian_pmf(layout, load(layout, residues, block), sigma, masses, root + block)
        _decode(layout, plan, multipliers, times, list_size, masses, words, notes, origins, state)

        distance = fill(layout, 0.0)
        for i in range(n):
            difference = lanes.to_float(load(layout, words, i)) - residues[i]
            distance = distance + squared_distance(layout, difference)
        here = lanes.lane_numbers(layout)
        distance = where(here < list_size, distance, np.inf)
        best = lanes.smallest(where(distance > lanes.smallest(distance), here + width, here))
        for i in range(n):
            symbol = words[i * width + best]
            found[row, i] = symbol + p * np.rint((y[i] - symbol) * (1 / p))


@hot_subroutine
def _decode(
    layout: Layout, plan: Schedule, multipliers: Symbols, times: Times, list_size: int,
    masses: Masses, words: Symbols, notes: Symbols, origins: Symbols, state: Symbols,
) -> None:  # fmt: skip
    """Leaves the list's codewords in `words`."""
    p, width = layout.p, layout.width
    origin = here = lanes.lane_numbers(layout)
    metric = where(here < 1, fill(layout, 1.0), 0.0)
    for r in range(MEMORY):
        store(state, r, fill(layout, 0))
    pending = 0  # nodes whose right child is being decoded

    for operation, node, at, count, source, target in plan.steps:
        g = multipliers[min(node, len(multipliers) - 1)]
        if operation == schedule.LEFT:
            for i in range(count):
                correlate(layout, masses, times, g, source + i, source + count + i, target + i)
        elif operation <= schedule.RIGHT_AFTER_FROZEN:
            for i in range(count):
                first, known = source + i, load(layout, words, at + i)
                evidence = condition(
                    layout, masses, times, g, first, first + count, target + i, known, origin
                )
                if operation == schedule.RIGHT_AFTER_FROZEN:
                    metric = rescaled(metric * evidence)
        elif operation == schedule.RIGHT_FROM_SHARED:
            for i in range(count):
                first, known = source + i // width, load(layout, words, at + i)
                second, lane = first + count // width, i % width
                condition_shared(layout, masses, times, g, first, second, target + i, known, lane)
        elif operation == schedule.SPREAD:
            for i in range(count):
                start = (source + i // width) * p * width + i % width
                for s in range(p):
                    store(masses, (target + i) * p + s, fill(layout, masses[start + s * width]))
        elif operation == schedule.FREE:
            metric, origin = fork(
                layout, masses, source, count, words, at, notes, metric, list_size
            )
            _absorb(layout, plan, words, count, at, state, origin)
        elif operation == schedule.FROZEN:
            for i in range(at, at + count):
                symbol = fill(layout, 0)
                for r in range(MEMORY):
                    symbol = symbol + load(layout, state, r) * plan.emit[r, i]
                store(words, i, symbol % p)
            origin = here
            _absorb(layout, plan, words, count, at, state, origin)
        elif operation == schedule.WEIGH:
            for i in range(count):
                symbol, mass = load(layout, words, at + i), fill(layout, 0.0)
                for s in range(p):
                    mass = where(symbol < s, mass, load(layout, masses, (source + i) * p + s))
                metric = rescaled(metric * mass)
        else:
            for i in range(at, at + count):
                b = load(layout, words, i + count)
                both = permute(load(layout, words, i), origin) + b
                store(words, i, where(both < p, both, both - p))
                store(words, i + count, b * g % p)
            pending -= 1
            origin = permute(load(layout, origins, pending), origin)

        if schedule.RIGHT <= operation <= schedule.RIGHT_FROM_SHARED:
            store(origins, pending, origin)
            pending += 1


@hot_subroutine
def _absorb(
    layout: Layout, plan: Schedule, words: Symbols, size: int, at: int, state: Symbols,
    origin: Vector,
) -> None:  # fmt: skip
    """Carries each path's parity state past a leaf."""
    for r in range(MEMORY):
        value = permute(load(layout, state, r), origin)
        for i in range(at, at + size):
            value = value + load(layout, words, i) * plan.absorb[r, i]
        store(state, r, value % layout.p)
