"""The polar list search against a plain scalar decoder, and by list size and prime.

    python benchmarks/polar_search.py

One core, n = 1024, k = 461. A quantizer gets uniform points, and a channel lattice noisy ones.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import scalar_decoder
from timing import best_seconds

from latticesim.arrays import Floats
from latticesim.lattices.polar.family import PolarFamily, PolarLattice

N, K, ROUNDS = 1024, 461, 7


def workload(p: int, list_size: int, use: str, words: int) -> tuple[PolarLattice, Floats]:
    lattice, rng = getattr(PolarFamily(N, p, list_size), use)(K), np.random.default_rng(0)
    if use == "quantizer":
        return lattice, rng.uniform(0, p, (words, N))
    sent = lattice.family.encode(rng.integers(p, size=(words, N)) * lattice.free)
    return lattice, rng.normal(sent, lattice.sigma)


def against_scalar() -> None:
    print("p = 13, list 16   ms a search   scalar   ratio   mean squared distance, and scalar's")
    for use in "quantizer", "channel":
        lattice, points = workload(13, 16, use, 50)
        searches = {"ours": lattice.decode, "scalar": partial(scalar_decoder.closest, lattice)}
        tasks = {name: partial(search, points) for name, search in searches.items()}
        ours, scalar = (1e3 * t / len(points) for t in best_seconds(tasks, ROUNDS).values())
        distances = [np.mean((task() - points) ** 2).round(4) for task in tasks.values()]
        np.testing.assert_allclose(*distances, rtol=0.01)
        print(f"{use:15} {ours:13.3f} {scalar:8.1f} {scalar / ours:7.0f}  ", *distances)


def by_size() -> None:
    cases = [(13, size) for size in (16, 1, 4, 8, 32, 64)] + [(p, 16) for p in (17, 31, 61, 251)]
    loads = {
        case: workload(*case, "quantizer", max(100 * 13**2 // case[0] ** 2, 2)) for case in cases
    }
    tasks = {case: partial(lattice.decode, points) for case, (lattice, points) in loads.items()}
    each = {case: t / len(loads[case][1]) for case, t in best_seconds(tasks, ROUNDS).items()}
    print("\n  p  list   ms a search   ratio to the first")
    for (p, size), seconds in each.items():
        print(f"{p:3} {size:5} {1e3 * seconds:13.3f} {seconds / each[cases[0]]:7.2f}")


if __name__ == "__main__":
    against_scalar()
    by_size()
