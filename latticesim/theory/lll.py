"""The paper's shortcut: each station takes short vectors of its own lattice, found by LLL."""

from __future__ import annotations

import math

import numpy as np

from latticesim.arrays import Floats, Ints
from latticesim.jit import kernel
from latticesim.lattices.reduction import lll_reduce
from latticesim.theory.candidates import Candidates, unclipped_rates


def reduced_bases(gains: Floats) -> Candidates:
    """Every station's L reduced basis vectors in one pool, the least noisy first."""
    rows, stations, rates = _rated_bases(gains)
    pool = Candidates(rows, stations, np.maximum(rates, 0.0))
    return pool.take((-rates).argsort(kind="stable"))


def shortest_rows(gains: Floats) -> Candidates:
    """Each station's best reduced basis vector, or the zero row if that has R_co = 0."""
    users = gains.shape[1]
    pool = Candidates(*_rated_bases(gains))
    best = pool.take(pool.rates.reshape(-1, users).argmax(1) + pool.stations[::users] * users)
    deaf = best.rates <= 0
    best.rows[deaf], best.rates[deaf] = 0, math.inf
    return best


def _rated_bases(gains: Floats) -> tuple[Ints, Ints, Floats]:
    rows = np.concatenate([_reduced_basis(h) for h in gains])
    stations = np.arange(len(rows), dtype=np.int64) // gains.shape[1]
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
