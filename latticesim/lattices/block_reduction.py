"""BKZ reduction (Schnorr and Euchner, 1994), which makes enumeration far cheaper than LLL does.

Every step is plain IEEE arithmetic in a fixed order, so every machine gets the same basis.
"""

from __future__ import annotations

import numpy as np

from latticesim.arrays import Floats, Ints
from latticesim.jit import kernel
from latticesim.lattices.enumeration import Tree, aim, load, new_tree, walk
from latticesim.lattices.reduction import (
    DELTA,
    add_multiple,
    reduce_triangle,
    swap_down,
    triangularize,
)

# Small blocks first: they are cheap, and make the large ones cheaper. Beyond 20 little is gained.
_BLOCK_SIZES = (2, 10, 20)
_TOURS = 12
# Keeps a tour short whatever the basis. A block that is cut short is only less well reduced.
_NODES_PER_BLOCK = 300_000


def bkz_reduce(basis: Ints, scales: Floats) -> tuple[Ints, Floats, Floats]:
    """Reduces the rows of `basis * scales`.

    Returns the new integer rows, their triangle, and the map from integer coordinates to the
    triangle's: rows @ map = triangle.
    """
    n = len(basis)
    rows, tree = basis.copy(), new_tree(n)
    for block in sorted({min(size, n) for size in _BLOCK_SIZES}):
        for _ in range(_TOURS):
            if not _tour(tree, rows * scales, rows, block):
                break
    # A tour with no blocks only rotates, and the axes below the basis turn along with it.
    stacked = np.vstack([rows * scales, np.diag(scales)])
    _tour(tree, stacked, rows, 0)
    return rows, stacked[:n], stacked[n:]


@kernel
def _tour(tree: Tree, triangle: Floats, rows: Ints, block: int) -> bool:
    """Puts a short vector of each block first in it. True if the basis changed.

    Only vectors whose last nonzero coefficient is 1 are looked for. Those are nearly all of the
    short ones, and each can simply replace the basis vector that this coefficient belongs to.
    """
    triangularize(triangle)
    if block == 0:
        return False
    n = len(rows)
    changed = reduce_triangle(triangle, rows)
    for first in range(n - 1):
        levels = min(block, n - first)
        load(tree, triangle, first, levels)
        radius, nodes, replaced = DELTA * tree.weights[0], _NODES_PER_BLOCK, 0
        for last in range(1, levels):
            for k in range(last):
                tree.sums[k, last] = -tree.mu[k, last]
            aim(tree, last, tree.weights[last])
            _, found, nodes = walk(tree, last, last - 1, radius, nodes)
            if found < radius:
                radius, replaced = found, last
        if replaced:
            for k in range(replaced):
                add_multiple(triangle, rows, first + replaced, first + k, int(tree.best[k]))
            for k in range(first + replaced, first, -1):
                swap_down(triangle, rows, k)
            reduce_triangle(triangle, rows)
            changed = True
    return changed
