"""Exact closest-point search in random Construction A lattices, against fpylll's enumeration.

    python benchmarks/exact_search.py [--n 16 24 32] [--points 200]

Needs the `benchmark` extra. fpylll gets a BKZ-reduced basis, targets that are already in its
Gram-Schmidt coordinates, and the radius of Babai's point. Only its enumeration is timed, against
all of `closest`. Neither side's reduction is timed.
"""

from __future__ import annotations

import argparse
import math
import platform
from collections.abc import Callable

import numpy as np
from fpylll import BKZ, GSO, LLL, Enumeration, IntegerMatrix
from timing import best_seconds

from latticesim.arrays import Floats
from latticesim.lattices.base import Lattice
from latticesim.lattices.ensemble import RandomFamily

P = 13
BLOCK_SIZE = 20
CHANNEL_MARGIN_DB = 2.5


def fpylll_search(lattice: Lattice, points: Floats) -> Callable[[], list[float]]:
    """A function that gives each point's squared distance from the lattice."""
    matrix = IntegerMatrix.from_matrix(lattice.basis.astype(int).tolist())
    BKZ.reduction(LLL.reduction(matrix), BKZ.Param(min(BLOCK_SIZE, lattice.n)))
    gso = GSO.Mat(matrix)
    gso.update_gso()
    basis = np.array([list(row) for row in matrix], dtype=float)
    targets = [gso.from_canonical(point) for point in points.tolist()]
    babai = np.array([gso.babai(target, gso=True) for target in targets], dtype=float) @ basis
    radii = (1.000001 * ((points - babai) ** 2).sum(axis=1)).tolist()
    return lambda: [
        Enumeration(gso).enumerate(0, lattice.n, radius, 0, target=target)[0][0]
        for target, radius in zip(targets, radii, strict=True)
    ]


def compare(lattice: Lattice, points: Floats, repeats: int) -> tuple[float, float]:
    """The best seconds per search, ours and fpylll's, timed in turns."""
    theirs = fpylll_search(lattice, points)
    distances = ((points - lattice.closest(points)) ** 2).sum(axis=1)
    np.testing.assert_allclose(distances, theirs(), rtol=1e-9)
    best = best_seconds({"ours": lambda: lattice.closest(points), "theirs": theirs}, repeats)
    return best["ours"] / len(points), best["theirs"] / len(points)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n", type=int, nargs="+", default=[16, 24, 32])
    parser.add_argument("--points", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()

    print(f"{platform.platform()}; p = {P}, k = n/2; every distance is checked against fpylll's")
    print(f"{'n':>3} {'targets':>8} {'ours (µs)':>12} {'fpylll (µs)':>12} {'speed-up':>9}")
    rng = np.random.default_rng(0)
    for n in args.n:
        lattice = RandomFamily(n, P, seed=0).channel(n // 2)
        sigma = math.sqrt(lattice.cell / (2 * math.pi * math.e * 10 ** (CHANNEL_MARGIN_DB / 10)))
        shape = (args.points, n)
        sent = rng.integers(P, size=shape) @ lattice.basis % P
        targets = {"uniform": P * rng.random(shape), "noisy": rng.normal(sent, sigma)}
        for name, points in targets.items():
            ours, theirs = compare(lattice, points, args.repeats)
            print(f"{n:3} {name:>8} {1e6 * ours:12.1f} {1e6 * theirs:12.1f} {theirs / ours:9.2f}")


if __name__ == "__main__":
    main()
