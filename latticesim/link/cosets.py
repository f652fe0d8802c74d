"""The cosets of a coarse lattice in a fine one: a user's messages, or a quantizer's indices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from latticesim.arrays import Floats, Ints, Mask
from latticesim.lattices.base import CodeLattice
from latticesim.link.radix import Run


def residue_run(n: int, multiple: int) -> Run:
    """The digits that give a point's coordinates mod `multiple`."""
    return multiple, n if multiple > 1 else 0


@dataclass(frozen=True, eq=False)
class Cosets:
    """fine / (multiple · coarse), for coarse ⊆ fine and a multiple that is coprime to p.

    Points are in the lattices' own units, in which they are integer vectors.
    """

    fine: CodeLattice
    coarse: CodeLattice
    multiple: int = 1

    @property
    def positions(self) -> Mask:
        """The symbols that are free in the fine code and frozen in the coarse one."""
        return self.fine.free & ~self.coarse.free

    @property
    def runs(self) -> list[Run]:
        """The digits that name a coset: the symbols at `positions`, then the residues."""
        return [(self.fine.p, self.fine.k - self.coarse.k), residue_run(self.fine.n, self.multiple)]

    @property
    def rate(self) -> float:
        """log₂ of the number of cosets, over n."""
        return float(sum(count * np.log2(radix) for radix, count in self.runs) / self.fine.n)

    def digits(self, points: Floats) -> Ints:
        """The name of each fine point's coset. It is linear in the point."""
        integers = points.astype(np.int64)
        symbols = self.fine.family.coordinates(_mod(integers, self.fine.p))[:, self.positions]
        return (
            symbols if self.multiple == 1 else np.hstack([symbols, _mod(integers, self.multiple)])
        )

    def representative(self, digits: Ints) -> Floats:
        """A point of each named coset."""
        p, count = self.fine.p, self.fine.k - self.coarse.k
        symbols = np.zeros((len(digits), self.fine.n), np.int64)
        symbols[:, self.positions] = digits[:, :count]
        words = self.fine.family.encode(symbols)
        if self.multiple > 1:  # the Chinese remainder theorem
            steps = (digits[:, count:] - words) * pow(p, -1, self.multiple)
            words += p * _mod(steps, self.multiple)
        return words.astype(np.float64)

    def closest_coarse(self, points: Floats) -> Floats:
        """The closest point of multiple · coarse."""
        return self.multiple * self.coarse.decode(points / self.multiple)


def _mod(integers: Ints, modulus: int) -> Ints:
    """NumPy vectorises // by a scalar, but not %."""
    return integers - integers // modulus * modulus
