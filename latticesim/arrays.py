"""Names for array types, and checks on the arrays that users pass in."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from latticesim.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bits = NDArray[np.uint8]
Mask = NDArray[np.bool_]

# Beyond this a float64 no longer resolves a lattice's cell finely enough to search it.
LARGEST_COORDINATE = 1e13


def checked_integer(value: Any, name: str, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`. Whole floats such as 1e4 count."""
    try:
        whole_float = isinstance(value, float | np.floating) and float(value).is_integer()
        number = int(value) if whole_float else operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or not low <= number <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return number


def checked_reals(values: ArrayLike, name: str, columns: int) -> Floats:
    """`values` as a C-ordered (rows, columns) array of finite float64."""
    array = np.ascontiguousarray(_numeric_matrix(values, name, columns), dtype=np.float64)
    if not (np.abs(array) <= LARGEST_COORDINATE).all():
        raise InputError(f"{name} must be finite, and at most {LARGEST_COORDINATE:g} in size")
    return array


def checked_bits(values: ArrayLike, name: str, columns: int) -> Bits:
    """`values` as a C-ordered (rows, columns) array of 0 and 1."""
    array = _numeric_matrix(values, name, columns)
    if not ((array == 0) | (array == 1)).all():
        raise InputError(f"{name} must hold only 0 and 1")
    return np.ascontiguousarray(array, dtype=np.uint8)


def _numeric_matrix(values: ArrayLike, name: str, columns: int) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}")
    if array.ndim != 2 or array.shape[1] != columns:
        raise InputError(f"{name} must have shape (rows, {columns}), not {array.shape}")
    return array
