"""Linear algebra over F_p. galois is slow to import, so it is loaded on first use."""

from __future__ import annotations

from typing import Any

import numpy as np

from latticesim.arrays import Ints

# galois compiles its arithmetic in each process, which only pays off for a large matrix.
_COMPILE_FROM_ENTRIES = 20_000


def field_matrix(matrix: Ints, p: int) -> Any:
    """An integer matrix, reduced mod p, as a galois array."""
    import galois

    mode = "jit-calculate" if matrix.size >= _COMPILE_FROM_ENTRIES else "python-calculate"
    return galois.GF(p, compile=mode)(matrix % p)


def rank(matrix: Ints, p: int) -> int:
    """The rank mod p."""
    return int(np.linalg.matrix_rank(field_matrix(matrix, p))) if matrix.size else 0


def inverse(matrix: Ints, p: int) -> Ints:
    """The inverse mod p of a square matrix of full rank."""
    return np.array(np.linalg.inv(field_matrix(matrix, p)), dtype=np.int64)


def construction_a_basis(generator: Ints, p: int) -> Ints:
    """An upper triangular basis of C + pZⁿ, where the k independent rows of `generator` span C."""
    basis = p * np.eye(generator.shape[1], dtype=np.int64)
    if len(generator):
        echelon = np.array(field_matrix(generator, p).row_reduce(), dtype=np.int64)
        basis[(echelon != 0).argmax(axis=1)] = echelon
    return basis
