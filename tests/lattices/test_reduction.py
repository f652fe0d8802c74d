from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latticesim.lattices.reduction import lll_reduce


def exact(matrix):
    return np.array([[Fraction(entry) for entry in row] for row in matrix.tolist()])


def determinant(matrix):
    """Bareiss elimination in Python's integers."""
    rows, previous = matrix.astype(object), 1
    for k in range(len(rows) - 1):
        pivot = k + np.flatnonzero(rows[k:, k])[0]
        rows[[k, pivot]] = rows[[pivot, k]]
        below = rows[k + 1 :]
        below[:] = (below * rows[k, k] - np.outer(below[:, k], rows[k])) // previous
        previous = rows[k, k]
    return rows[-1, -1]


def assert_reduces(basis, slack=1e-5):
    transform = lll_reduce(basis)
    assert abs(determinant(transform)) == 1
    reduced = (transform.astype(object) @ exact(basis)).astype(float)
    triangle = np.linalg.qr(reduced.T, mode="r").T
    lengths = np.diag(triangle)
    assert np.abs(np.tril(triangle / lengths, -1)).max() <= 0.5 + slack
    assert (lengths[1:] ** 2 + np.diag(triangle, -1) ** 2 >= 0.9899 * lengths[:-1] ** 2).all()


def conditioned(rng, n, condition):
    left, right = (np.linalg.qr(rng.standard_normal((n, n)))[0] for _ in range(2))
    return left * np.geomspace(1, 1 / condition, n) @ right


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 12), st.floats(0, 8), st.integers(-30, 30), st.integers(0, 10**6))
def test_the_result_is_unimodular_and_reduced(n, digits, scale, seed):
    assert_reduces(10.0**scale * conditioned(np.random.default_rng(seed), n, 10**digits))


def test_forty_dimensions_at_a_condition_number_of_1e8():
    assert_reduces(conditioned(np.random.default_rng(0), 40, 1e8))


def test_fewer_rows_than_columns():
    assert_reduces(np.random.default_rng(1).standard_normal((4, 9)))


def test_a_hidden_short_vector_comes_first():
    a = np.array([3.0, -7.0, 12.0, 5.0])
    squeezed = np.eye(4) - (1 - 1e-8) * np.outer(a, a) / (a @ a)
    assert np.abs(lll_reduce(squeezed)[0]).tolist() == [3, 7, 12, 5]


def test_a_reduced_basis_with_ties_is_left_alone():
    hexagonal = np.array([[1.0, 0.0], [0.5, 0.75**0.5]])
    assert lll_reduce(hexagonal).tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("entry", [0.0, 1.0, np.nan, np.inf])
def test_a_degenerate_basis_does_not_hang(entry):
    assert abs(determinant(lll_reduce(np.full((3, 3), entry)))) == 1
