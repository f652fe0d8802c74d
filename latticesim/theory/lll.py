"""The paper's shortcut: each station takes short vectors of its own lattice, found by LLL."""

from __future__ import annotations

import math

import numpy as np

from latticesim.arrays import Floats, Ints
from latticesim.jit import kernel
from latticesim.lattices.reduction import lll_reduce
from latticesim.theory.candidates import Candidates, unclipped_rates


def reduced_bases(gains: Floats) -> Candidates:
    """Every station's L reduced basis vectors in one pool, the least noisy first.

    The unit rows that the reduction starts from join them. With many users LLL leaves vectors
    with R_co = 0, which would silence everyone in them where a unit row silences nobody.
    """
    units = np.eye(gains.shape[1], dtype=np.int64)
    rows, stations, rates = _rated(
        gains, [own for h in gains for own in (_reduced_basis(h), units)]
    )
    pool = Candidates(rows, stations, np.maximum(rates, 0.0))
    return pool.take((-rates).argsort(kind="stable"))


def shortest_rows(gains: Floats) -> Candidates:
    """Each station's best reduced basis vector, or the zero row if that has R_co = 0."""
    users = gains.shape[1]
    pool = Candidates(*_rated(gains, [_reduced_basis(h) for h in gains]))
    best = pool.take(pool.rates.reshape(-1, users).argmax(1) + pool.stations[::users] * users)
    deaf = best.rates <= 0
    best.rows[deaf], best.rates[deaf] = 0, math.inf
    return best


def _rated(gains: Floats, blocks: list[Ints]) -> tuple[Ints, Ints, Floats]:
    """Rows, their stations and their unclipped rates, from as many blocks for each station."""
    rows = np.concatenate(blocks)
    stations = np.arange(len(rows), dtype=np.int64) // (len(rows) // len(gains))
    return rows, stations, unclipped_rates(gains, rows, stations)


@kernel
def _reduced_basis(h: Floats) -> Ints:
    """Reduces the rows of (I + hhᵀ)^(−1/2). Each result's first nonzero entry is positive."""
    users = len(h)
    power, strongest = 1.0, 0
    for user in range(users):
        power += h[user] ** 2
        if abs(h[user]) > abs(h[strongest]):
            strongest = user
    # LLL never lengthens its first row, so starting from the strongest user keeps R_co > 0.
    basis = np.empty((users, users))
    for i in range(users):
        user = (i + strongest) % users
        for j in range(users):
            basis[i, j] = (user == j) - h[user] * h[j] / (power + math.sqrt(power))
    transform = lll_reduce(basis)
    rows = np.empty((users, users), np.int64)
    for i in range(users):
        sign = 0
        for user in range(users):
            entry = transform[i, (user + users - strongest) % users]
            if sign == 0 and entry != 0:
                sign = 1 if entry > 0 else -1
            rows[i, user] = sign * entry
    return rows
