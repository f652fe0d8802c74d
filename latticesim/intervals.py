"""Confidence intervals for error rates."""

from __future__ import annotations

from scipy.special import betaincinv

_TAIL = 0.025


def error_interval(errors: int, trials: int) -> tuple[float, float]:
    """The exact 95% interval of Clopper and Pearson (1934); (0, 1) when there are no trials.

    >>> [round(limit, 4) for limit in error_interval(5, 20)]
    [0.0866, 0.491]
    """
    successes = trials - errors
    low = betaincinv(errors, successes + 1, _TAIL) if errors else 0.0
    high = betaincinv(errors + 1, successes, 1 - _TAIL) if successes else 1.0
    return float(low), float(high)
