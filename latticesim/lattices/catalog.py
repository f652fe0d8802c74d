"""Lattices by name."""

from __future__ import annotations

import difflib
import functools
import numbers
from collections.abc import Sequence
from typing import Any

from latticesim import limits
from latticesim.arrays import checked_integer
from latticesim.errors import InputError
from latticesim.lattices.base import Family, Lattice
from latticesim.lattices.classic import DIMENSIONS, IntegerLattice, classic_lattice
from latticesim.lattices.ensemble import RandomFamily

NAMES = ("polar", "random", "Z", *DIMENSIONS)
USES = ("channel", "quantizer")

_DEFAULT_LENGTHS = {"polar": 1024, "random": 24}
_DEFAULT_PRIME = 13
_DEFAULT_CODE_RATE = 0.45


def lattice(
    family: str,
    *,
    n: int | None = None,
    p: int | None = None,
    k: int | None = None,
    use: str = "channel",
    list_size: int = 16,
    seed: int = 0,
) -> Lattice:
    """A lattice with its closest-point search: see its `basis` and `closest`.

    family: "polar" or "random", for C + pZⁿ with a code C of dimension k over F_p; or one of "Z",
        "A2", "D4", "E8", "BW16" and "Leech", which take no p or k.
    n: the dimension. By default 1024 for "polar", 24 for "random" and 1 for "Z".
    p, k: by default 13 and 0.45·n.
    use: "channel" or "quantizer", what a polar code is designed for.
    list_size: the paths that a polar search keeps. All other searches are exact.
    seed: selects the code.

    >>> lattice("E8").closest([[0.9, 1.2, 0.8, 0.4, 0.1, 0.0, 2.1, -0.2]]).tolist()
    [[1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 2.0, 0.0]]
    """
    name, use = checked_name(family, "lattice", NAMES), checked_name(use, "use", USES)
    list_size = limits.check_list_size(list_size)
    seed = checked_integer(seed, "seed", 0, limits.LARGEST_SEED)
    if name not in _DEFAULT_LENGTHS:
        if p is not None or k is not None:
            raise InputError(f"{name} takes no p or k; only polar and random lattices do")
        return _classic(name, n)
    n = limits.check_length(name, _DEFAULT_LENGTHS[name] if n is None else n)
    p = limits.check_prime(_DEFAULT_PRIME if p is None else p)
    k = checked_integer(round(_DEFAULT_CODE_RATE * n) if k is None else k, "k", 0, n)
    nested = _family(name, n, p, list_size, seed)
    return nested.channel(k) if use == "channel" else nested.quantizer(k)


@functools.lru_cache(maxsize=64)
def family(name: str, n: int, p: int, list_size: int, seed: int) -> Family:
    """The "polar" or "random" family, for arguments that are already checked."""
    if name == "random":
        return RandomFamily(n, p, seed)
    from latticesim.lattices.polar.family import PolarFamily

    return PolarFamily(n, p, list_size, seed)


_family = family  # `lattice` has an argument of that name


def checked_name(value: Any, what: str, names: Sequence[str]) -> str:
    """The one of `names` that `value` spells, in any letter case."""
    by_lower_case = {name.lower(): name for name in names}
    spelling = value.strip().lower() if isinstance(value, str) else ""
    if spelling in by_lower_case:
        return by_lower_case[spelling]
    nearest = difflib.get_close_matches(spelling, by_lower_case, n=1, cutoff=0.5)
    hint = f"; did you mean {by_lower_case[nearest[0]]}?" if nearest else ""
    raise InputError(f"{what} must be one of {', '.join(names)}, not {value!r}{hint}")


def _classic(name: str, n: int | None) -> Lattice:
    if name == "Z":
        longest = limits.POLAR_LENGTHS[-1]
        return IntegerLattice(checked_integer(1 if n is None else n, "n", 1, longest))
    if n is not None and not (isinstance(n, numbers.Real) and n == DIMENSIONS[name]):
        raise InputError(f"n of {name} is {DIMENSIONS[name]}, not {n!r}")
    return classic_lattice(name)
