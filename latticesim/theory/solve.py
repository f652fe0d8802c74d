"""From a network and a scenario's choices to the theorem's rates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from latticesim.arrays import Floats, Ints
from latticesim.errors import InputError
from latticesim.theory import candidates, cof_search, lll
from latticesim.theory.candidates import Candidates, Rows
from latticesim.theory.cof import solve_programme
from latticesim.theory.information import NOISELESS, WATER_FILLING, sic_rates
from latticesim.theory.model import Network, Strategy, Theorem
from latticesim.theory.search import Orders, best_choice, make_setting

_TIGHT = 1e-9  # bits; a constraint with less to spare is one that limits


def solve(
    network: Network,
    scheme: str,
    equations: str | Sequence[Rows] = "exhaustive",
    decoding_order: str | Sequence[int] = "paper",
    decompression_order: str | Sequence[int] = "paper",
    allocation: str | Sequence[float] = "water-filling",
    epsilon: float = 1e-8,
) -> Theorem:
    """A scheme's rates, after searching for whatever the arguments leave open.

    `equations` is "exhaustive", "lll", or each station's rows. An order is "paper", "best", or
    counted from 0. `allocation` is "water-filling", "optimal", or each station's share.

    >>> channel = np.array([[1.0, 0.95, 0.1], [0.05, 1.05, -0.9]])
    >>> theorem = solve(Network(channel, 100.0, np.array([3.0, 3.0])), "qcof")
    >>> theorem.rates.round(3), theorem.limits
    (array([2.511, 2.67 , 0.763]), ('SIC', 'equation of station 2', 'SIC'))
    """
    # Fresh arrays of one layout, because numba compiles again for each other one.
    gains = np.multiply(network.channel, math.sqrt(network.snr), dtype=np.float64, order="C")
    backhaul = np.array(network.backhaul, dtype=np.float64)
    stations, users = gains.shape
    # CoF has no orders, and without caps every decoding order has the same sum rate.
    decoding = _orders(decoding_order, range(users)[::-1], scheme in ("qcof", "jqcof"))
    decompression = _orders(decompression_order, range(stations), scheme != "cof")

    if scheme == "cof":
        chosen, shares = _cof_equations(gains, backhaul, equations), np.ones(stations)
        orders = decoding.first, decompression.first
        caps, limits = _caps(chosen)
        rates = solve_programme(chosen.rows, chosen.stations, np.array(caps), backhaul)[0]
        _blame_backhaul(chosen, rates.tolist(), caps, backhaul.tolist(), limits)
    else:
        strength = NOISELESS if scheme == "qcof" else math.sqrt(network.snr / epsilon)
        pool, asked = _pool(gains, scheme, equations), _shares(scheme, allocation, stations)
        choice = best_choice(gains, backhaul, strength, pool, asked, decoding, decompression)
        chosen, shares = choice.equations, choice.shares
        orders = choice.decoding_order, choice.decompression_order
        caps, limits = _caps(chosen)
        rates = sic_rates(make_setting(gains, backhaul, strength, *orders), chosen.rows, shares)
        for user, rate in enumerate(rates.tolist()):
            if rate >= caps[user]:
                rates[user] = caps[user]
            elif scheme != "qcof" or caps[user] < math.inf:
                limits[user] = "SIC"
    strategy = Strategy(scheme, _by_station(chosen, stations), *orders, shares, epsilon)
    return Theorem(network, strategy, rates, tuple(limits))


def _orders(order: str | Sequence[int], paper: range, matters: bool) -> Orders:
    if isinstance(order, str):
        return Orders(tuple(paper), order == "best" and matters)
    return Orders(tuple(order), False)


def _shares(scheme: str, allocation: str | Sequence[float], stations: int) -> Floats | None:
    if scheme == "jqcof" and not isinstance(allocation, str):
        return np.array(allocation, dtype=np.float64)
    if scheme == "jqcof" and allocation == "optimal":
        return None
    return np.array([WATER_FILLING] * stations)


def _pool(gains: Floats, scheme: str, equations: str | Sequence[Rows]) -> Candidates:
    """What the stations of QCoF, JQCoF or SWZ choose from: at least one row each."""
    nothing = [[0] * gains.shape[1]]
    if scheme == "swz":
        return candidates.given(gains, [nothing] * len(gains))
    if isinstance(equations, str):
        return (
            lll.shortest_rows(gains) if equations == "lll" else candidates.decodable(gains, scheme)
        )
    # In QCoF a station that hears nobody sends nothing and caps nobody, whatever its row.
    idle = [
        len(own) == 0 or (scheme == "qcof" and not gains[k].any())
        for k, own in enumerate(equations)
    ]
    return candidates.given(gains, [nothing if idle[k] else own for k, own in enumerate(equations)])


def _cof_equations(gains: Floats, backhaul: Floats, equations: str | Sequence[Rows]) -> Candidates:
    stations, users = gains.shape
    if isinstance(equations, str):
        quota = -(-users // stations)
        if equations == "lll":
            return cof_search.first_independent(lll.reduced_bases(gains), stations, quota)
        return cof_search.best_set(candidates.decodable(gains, "cof"), backhaul, quota)
    given = candidates.given(gains, equations)
    independent, count = (
        cof_search.first_independent(given, stations, users),
        given.rows.any(1).sum(),
    )
    if not len(independent.rows) == count == users:
        raise InputError(
            f"equations: cof needs exactly {users} linearly independent rows in all, "
            f"not {count} of rank {len(independent.rows)}"
        )
    return independent


def _caps(equations: Candidates) -> tuple[list[float], list[str]]:
    """Each user's least R_co, and whose equation that is."""
    users = equations.rows.shape[1]
    caps, limits = [math.inf] * users, ["in no equation"] * users
    for row, k, rate in zip(*(column.tolist() for column in equations), strict=True):
        for user, entry in enumerate(row):
            if entry and rate < caps[user]:
                caps[user], limits[user] = rate, f"equation of station {k + 1}"
    return caps, limits


def _blame_backhaul(
    equations: Candidates,
    rates: list[float],
    caps: list[float],
    spare: list[float],
    limits: list[str],
) -> None:
    """For each CoF user below its cap, names a full backhaul that a higher rate would overrun."""
    costs = []
    for row, k in zip(equations.rows.tolist(), equations.stations.tolist(), strict=True):
        involved = [user for user, entry in enumerate(row) if entry]
        cost = max([rates[user] for user in involved])
        spare[k] -= cost
        costs.append((k, involved, cost))
    for k, involved, cost in costs:
        for user in involved:
            if spare[k] < _TIGHT and cost - _TIGHT < rates[user] < caps[user] - _TIGHT:
                limits[user] = f"backhaul of station {k + 1}"


def _by_station(equations: Candidates, stations: int) -> tuple[Ints, ...]:
    own: list[list[int]] = [[] for _ in range(stations)]
    for index, k in enumerate(equations.stations.tolist()):
        if equations.rates[index] < math.inf:
            own[k].append(index)
    return tuple(equations.rows.take(indices, 0) for indices in own)
