"""A station's decoder for one integer combination of the users' signals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from latticesim.arrays import Floats, Ints
from latticesim.link.user import Codebook
from latticesim.theory.computation import effective_noise, mmse_scale


class EquationDecoder:
    """Finds s = a·X from y. `finest` is the codebook of the fastest user in the equation."""

    def __init__(self, a: Ints, h: Floats, snr: float, codebooks: Sequence[Codebook]) -> None:
        self.coefficients = a
        self.beta, self.noise = mmse_scale(h, a, snr), effective_noise(h, a, snr)
        self._terms = [(c, book) for c, book in zip(a.tolist(), codebooks, strict=True) if c]
        self.finest = max((book for _, book in self._terms), key=lambda book: book.cosets.rate)

    def decode(self, received: Floats, first_frame: int) -> tuple[Floats, Floats]:
        """The equation's fine lattice point, and s = Q(βy − Σ a·u) + Σ a·u.

        The paper decodes the point mod Λ and then remaps it with a second search. One search that
        does not reduce mod Λ gives the same s whenever those two succeed.
        """
        frames = len(received)
        dither = np.zeros_like(received)
        if self.finest.is_silent:
            signal = sum(a * book.silent_signal(first_frame, frames) for a, book in self._terms)
            return dither, dither + signal
        for a, book in self._terms:
            dither += a * book.dither(first_frame, frames)
        return self.finest.decode(self.beta * received, dither)
