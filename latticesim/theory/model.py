"""What the theorems take and give. Users and stations are counted from 0 here."""

from __future__ import annotations

from dataclasses import dataclass

from latticesim.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Network:
    """y = Hx + z with unit noise, and each station's backhaul."""

    channel: Floats  # (K, L)
    snr: float  # each user's power, not in dB
    backhaul: Floats  # (K,) bits per real channel use

    @property
    def stations(self) -> int:
        return int(self.channel.shape[0])

    @property
    def users(self) -> int:
        return int(self.channel.shape[1])


@dataclass(frozen=True, eq=False)
class Strategy:
    """Every choice that a theorem's rates depend on, with nothing left to search for."""

    scheme: str  # "qcof", "jqcof", "swz" or "cof"
    equations: tuple[Ints, ...]  # per station (rows, L), no zero rows; only CoF has more than one
    decoding_order: tuple[int, ...]
    decompression_order: tuple[int, ...]
    shares: Floats  # (K,) share of the backhaul for the first description; 1 if there is only one
    epsilon: float


@dataclass(frozen=True, eq=False)
class Theorem:
    """The rates that a strategy achieves on a network at infinite block length."""

    network: Network
    strategy: Strategy
    rates: Floats  # (L,)
    limits: tuple[str, ...]  # per user, the constraint that sets its rate, in words

    @property
    def sum_rate(self) -> float:
        return float(self.rates.sum())
