"""Base stations. Each sees its own received signal and nothing else."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from latticesim.arrays import Bits, Floats, checked_reals
from latticesim.link.equation import EquationDecoder
from latticesim.link.radix import Radix
from latticesim.link.streams import Stream
from latticesim.link.wyner_ziv import WynerZivCode


@dataclass(frozen=True)
class StationWork:
    """A station's bits, and the steps to them, which only an onlooker reads."""

    bits: Bits
    equations: list[Floats]  # each s
    described: list[tuple[Floats, Floats]]  # each description, before and after quantization


class Station(ABC):
    """A base station. `backhaul_bits` is what it sends in each frame."""

    backhaul_bits: int

    def __init__(self, n: int, equations: Sequence[EquationDecoder]) -> None:
        self._n, self._equations = n, tuple(equations)

    def forward(self, received: ArrayLike, first_frame: int = 0) -> Bits:
        """(frames, n) -> (frames, backhaul_bits). `first_frame` selects the dithers."""
        return self._work(checked_reals(received, "the received signal", self._n), first_frame).bits

    @abstractmethod
    def _work(self, received: Floats, first_frame: int) -> StationWork: ...


class DescribingStation(Station):
    """QCoF, JQCoF and SWZ: decodes its equation, if it has one, and describes what it knows."""

    def __init__(
        self, n: int, equations: Sequence[EquationDecoder], codes: Sequence[WynerZivCode],
        epsilon: float, epsilon_noise: Stream,
    ) -> None:  # fmt: skip
        super().__init__(n, equations if codes else ())
        self._codes, self._epsilon, self._epsilon_noise = tuple(codes), epsilon, epsilon_noise
        self.backhaul_bits = sum(code.radix.bits for code in codes)

    def _work(self, received: Floats, first_frame: int) -> StationWork:
        equations = [decoder.decode(received, first_frame)[1] for decoder in self._equations]
        s = equations[0] if equations else np.zeros_like(received)
        if equations and self._epsilon:
            noise = self._epsilon_noise.gaussian(first_frame, len(received), self._n)
            s = s + math.sqrt(self._epsilon) * noise

        parts, described = [np.zeros((len(received), 0), np.uint8)], []
        for code in self._codes:
            signal = code.description.mix[0] * s + code.description.mix[1] * received
            bits, quantized = code.compress(signal, first_frame)
            parts.append(bits)
            described.append((signal, quantized))
        return StationWork(np.hstack(parts), equations, described)


class ForwardingStation(Station):
    """Standard CoF: forwards its equations' symbols over F_p, as many as `radix` holds."""

    def __init__(self, n: int, equations: Sequence[EquationDecoder], radix: Radix) -> None:
        super().__init__(n, [decoder for decoder in equations if not decoder.finest.is_silent])
        self._radix, self.backhaul_bits = radix, radix.bits

    def _work(self, received: Floats, first_frame: int) -> StationWork:
        symbols, equations = [np.zeros((len(received), 0), np.int64)], []
        for decoder in self._equations:
            points, s = decoder.decode(received, first_frame)
            symbols.append(decoder.finest.cosets.digits(points))
            equations.append(s)
        bits = self._radix.to_bits(np.hstack(symbols)[:, : self._radix.digits])
        return StationWork(bits, equations, [])
