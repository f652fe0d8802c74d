"""What it takes a station to decode one equation (Nazer and Gastpar, 2011)."""

from __future__ import annotations

import math

from latticesim.arrays import Floats, Ints


def mmse_scale(h: Floats, a: Floats | Ints, snr: float) -> float:
    """The β for which βy is nearest to the equation: snr h·a / (1 + snr ‖h‖²)."""
    return float(snr * (h @ a) / (1 + snr * (h @ h)))


def effective_noise(h: Floats, a: Floats | Ints, snr: float) -> float:
    """The variance of βy − a·x at the best β: snr ‖βh − a‖² + β²."""
    beta = mmse_scale(h, a, snr)
    mismatch = beta * h - a
    return float(snr * (mismatch @ mismatch) + beta**2)


def computation_rate(h: Floats, a: Floats | Ints, snr: float) -> float:
    """The highest rate at which a station with gains `h` can decode the equation `a`.

    R_co = ½ log⁺(snr / effective noise). It is infinite for the zero row, which caps nobody.

    >>> import numpy as np
    >>> round(computation_rate(np.array([5**0.5, 1.0]), np.array([2, 1]), 10**1.5), 3)
    2.409
    """
    noise = effective_noise(h, a, snr)
    return max(0.5 * math.log2(snr / noise), 0.0) if noise > 0 else math.inf
