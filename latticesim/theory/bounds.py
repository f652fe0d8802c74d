"""Upper bounds on the sum rate of any scheme."""

from __future__ import annotations

import math

import numpy as np

from latticesim.arrays import Floats
from latticesim.jit import kernel
from latticesim.theory.model import Network


def cut_set(network: Network) -> float:
    """The paper's bound: the lesser of ½ log det(I + snr HHᵀ) and the total backhaul."""
    gains = np.linalg.svd(network.channel, compute_uv=False)
    wireless = np.log1p(network.snr * gains**2).sum() / math.log(4)
    return float(min(wireless, network.backhaul.sum()))


def full_cut_set(network: Network) -> float:
    """The least, over all sets S of stations, of ½ log det(I + snr H_S H_Sᵀ) + Σ_{k∉S} C_k."""
    signals = np.zeros((network.stations, network.users + network.stations))
    signals[:, : network.users] = math.sqrt(network.snr) * network.channel
    signals[:, network.users :] = np.eye(network.stations)
    return _least_cut(signals, np.array(network.backhaul, dtype=np.float64))


@kernel
def _least_cut(signals: Floats, backhaul: Floats) -> float:
    """Each set extends a smaller one by its lowest station, with one step of Gram-Schmidt."""
    stations, sources = signals.shape
    rest = np.empty((stations + 1, stations, sources))  # by the size of the set
    wireless = np.zeros(stations + 1)
    least = 0.0
    for k in range(stations):
        least += backhaul[k]
        for i in range(sources):
            rest[0, k, i] = signals[k, i]
    for members in range(1, 1 << stations):
        size, lowest, wired = 0, 0, 0.0
        for k in range(stations - 1, -1, -1):
            if members >> k & 1:
                size, lowest = size + 1, k
            else:
                wired += backhaul[k]
        variance = 0.0
        for i in range(sources):
            variance += rest[size - 1, lowest, i] ** 2
        wireless[size] = wireless[size - 1] + 0.5 * math.log2(variance)
        least = min(least, wireless[size] + wired)
        for k in range(lowest):
            weight = 0.0
            for i in range(sources):
                weight += rest[size - 1, k, i] * rest[size - 1, lowest, i] / variance
            for i in range(sources):
                rest[size, k, i] = rest[size - 1, k, i] - weight * rest[size - 1, lowest, i]
    return least
