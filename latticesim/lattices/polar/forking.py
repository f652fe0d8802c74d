"""How the list of paths passes through a leaf whose symbols are all free.

Such a leaf's symbols are independent, so the best extensions of the list are found exactly, one
symbol at a time. A path's `metric` is its probability relative to the best path's.

Floats are ranked by *keys*: their bits, with the lowest few replaced by a symbol or lane number,
so that one integer maximum gives both the winner and its name.
"""

from __future__ import annotations

from latticesim.jit import hot_subroutine
from latticesim.lattices.polar import lanes
from latticesim.lattices.polar.lanes import Layout, Vector, fill, load, permute, store, where
from latticesim.lattices.polar.likelihood import Masses
from latticesim.lattices.polar.transform import Symbols

# A path this much less probable than the best is dropped. It is the right one less often than any
# error rate that can be measured.
NEGLIGIBLE = 1e-15


@hot_subroutine
def rescaled(metric: Vector) -> Vector:
    """The metrics relative to the best one."""
    metric = metric / lanes.largest(metric)
    return where(metric > NEGLIGIBLE, metric, 0.0)


@hot_subroutine
def _symbol_mask(layout: Layout) -> int:
    mask = layout.p - 1
    return mask | mask >> 1 | mask >> 2 | mask >> 3 | mask >> 4 | mask >> 5 | mask >> 6 | mask >> 7


@hot_subroutine
def _symbol_key(layout: Layout, masses: Masses, pmf: int, s: int) -> Vector:
    return lanes.float_bits(load(layout, masses, pmf * layout.p + s)) & ~_symbol_mask(layout) | s


@hot_subroutine
def _entry_bar(layout: Layout, metric: Vector, list_size: int) -> float:
    """What a new path must beat to join the list."""
    listed = lanes.lane_numbers(layout) < list_size
    return max(lanes.smallest(where(listed, metric, 2.0)), NEGLIGIBLE)


@hot_subroutine
def _best_of_both(layout: Layout, metric: Vector, rival: Vector, list_size: int) -> Vector:
    """Keys of the best paths. Their low bits name a lane of `metric`, or width + one of `rival`."""
    here, name_bits = lanes.lane_numbers(layout), 2 * layout.width - 1
    own = lanes.ascending(lanes.float_bits(metric) & ~name_bits | here)
    new = lanes.descending(lanes.float_bits(rival) & ~name_bits | here + layout.width)
    keys = lanes.larger(own, new)
    if list_size < layout.width:
        keys = lanes.descending(keys)
        keys = where(here < list_size, keys, keys & name_bits)
    return keys


@hot_subroutine
def fork(
    layout: Layout, masses: Masses, source: int, size: int, words: Symbols, at: int,
    notes: Symbols, metric: Vector, list_size: int,
) -> tuple[Vector, Vector]:  # fmt: skip
    """Writes the leaf's best words. Returns their metrics, and the lane that each came from."""
    here, symbol_bits = lanes.lane_numbers(layout), _symbol_mask(layout)
    for i in range(size):
        best = second = fill(layout, 0)
        for s in range(layout.p):
            key = _symbol_key(layout, masses, source + i, s)
            second, best = lanes.larger(second, lanes.smaller(best, key)), lanes.larger(best, key)
        store(words, at + i, best)
        store(notes, i, second)
        metric = metric * lanes.from_bits(best)
        if i % 4 == 3 or i == size - 1:
            metric = rescaled(metric)

    origin, bar = here, _entry_bar(layout, metric, list_size)
    for i in range(size):
        best = permute(load(layout, words, at + i), origin)
        runner_up = load(layout, notes, i)
        before = metric / lanes.from_bits(best)
        parent, symbol = here, best & symbol_bits
        while True:
            offered = permute(runner_up, origin)
            rival = before * lanes.from_bits(offered)
            if not lanes.any_lane(rival > bar):
                break
            keys = _best_of_both(layout, metric, rival, list_size)
            lane, is_new = keys & (layout.width - 1), (keys & layout.width) > 0
            metric = lanes.from_bits(keys & -2 * layout.width)
            parent = where(is_new, lane, permute(parent, lane))
            symbol = where(is_new, permute(offered, lane) & symbol_bits, permute(symbol, lane))
            bar = _entry_bar(layout, metric, list_size)
            following = fill(layout, 0)
            for s in range(layout.p):
                key = _symbol_key(layout, masses, source + i, s)
                following = where(key < runner_up, lanes.larger(following, key), following)
            runner_up = following
        store(words, at + i, symbol)
        store(notes, i, parent)
        origin = permute(origin, parent)

    # Each symbol was written in the lanes of its own time: follow the survivors back.
    lane = here
    for i in range(size - 1, -1, -1):
        store(words, at + i, permute(load(layout, words, at + i), lane))
        lane = permute(load(layout, notes, i), lane)
    return metric, origin
