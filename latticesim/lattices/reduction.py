"""LLL reduction (Lenstra, Lenstra and Lovász, 1982) in floating point.

The work is done on the triangle: the basis, rotated so that it is lower triangular. Its diagonal
holds the Gram-Schmidt lengths. Givens rotations keep it accurate where a Gram matrix would square
the condition number.
"""

from __future__ import annotations

import math

import numpy as np

from latticesim.arrays import Floats, Ints
from latticesim.jit import hot_subroutine, kernel

DELTA = 0.99

# Just above ½, so that rounding cannot make a tie flip back and forth.
_SIZE_BOUND = 0.5 + 1e-9
# Only dependent rows ask for a larger multiple of another row.
_LARGEST_MULTIPLE = 1e15
# A round that starts from a fresh triangle mends the rounding errors of the one before.
_ROUNDS = 4


@kernel
def lll_reduce(basis: Floats) -> Ints:
    """The unimodular U for which the rows of U @ basis are LLL-reduced, with δ = 0.99.

    `basis` has independent rows: (m, d) with m ≤ d -> (m, m). Other kernels may call this.

    >>> lll_reduce(np.array([[1.0, 0.0], [7.0, 2.0]])).tolist()
    [[1, 0], [-7, 1]]
    """
    rows, columns = basis.shape
    transform = np.empty((rows, rows), np.int64)
    triangle = np.empty((rows, columns), np.float64)
    for i in range(rows):
        for j in range(rows):
            transform[i, j] = i == j
    for _ in range(_ROUNDS):
        for i in range(rows):
            for column in range(columns):
                total = 0.0
                for j in range(rows):
                    total += transform[i, j] * basis[j, column]
                triangle[i, column] = total
        triangularize(triangle)
        if not reduce_triangle(triangle, transform):
            break
    return transform


@hot_subroutine
def triangularize(matrix: Floats) -> None:
    """Rotates the columns until the matrix is lower triangular."""
    for row in range(min(matrix.shape[0], matrix.shape[1])):
        for column in range(row + 1, matrix.shape[1]):
            _rotate(matrix, row, column)


@hot_subroutine
def reduce_triangle(triangle: Floats, rows: Ints) -> bool:
    """LLL-reduces a triangle in place, and does the same to `rows`. True if anything changed."""
    changed, k = False, 1
    while k < triangle.shape[0]:
        for j in range(k - 1, -1, -1):
            ratio = triangle[k, j] / triangle[j, j]
            if _SIZE_BOUND < abs(ratio) < _LARGEST_MULTIPLE:
                add_multiple(triangle, rows, k, j, -math.floor(ratio + 0.5))
                changed = True
        before, shared, own = triangle[k - 1, k - 1], triangle[k, k - 1], triangle[k, k]
        if shared * shared + own * own < DELTA * before * before:
            swap_down(triangle, rows, k)
            changed, k = True, max(k - 1, 1)
        else:
            k += 1
    return changed


@hot_subroutine
def add_multiple(triangle: Floats, rows: Ints, target: int, source: int, multiple: int) -> None:
    """Adds a multiple of one basis vector to another."""
    for column in range(source + 1):
        triangle[target, column] += multiple * triangle[source, column]
    for column in range(rows.shape[1]):
        rows[target, column] += multiple * rows[source, column]


@hot_subroutine
def swap_down(triangle: Floats, rows: Ints, k: int) -> None:
    """Swaps basis vectors k − 1 and k, and restores the triangle."""
    for column in range(k + 1):
        upper = triangle[k - 1, column]
        triangle[k - 1, column] = triangle[k, column]
        triangle[k, column] = upper
    for column in range(rows.shape[1]):
        entry = rows[k - 1, column]
        rows[k - 1, column] = rows[k, column]
        rows[k, column] = entry
    _rotate(triangle, k - 1, k)


@hot_subroutine
def _rotate(matrix: Floats, row: int, column: int) -> None:
    """The Givens rotation that moves matrix[row, column] into matrix[row, row]."""
    kept, cleared = matrix[row, row], matrix[row, column]
    # Not hypot, whose last bit depends on the C library: every machine must get the same basis.
    length = math.sqrt(kept * kept + cleared * cleared)
    if cleared != 0.0 and length > 0.0:
        cos, sin = kept / length, cleared / length
        for i in range(row, matrix.shape[0]):
            left, right = matrix[i, row], matrix[i, column]
            matrix[i, row] = cos * left + sin * right
            matrix[i, column] = cos * right - sin * left
        matrix[row, column] = 0.0
