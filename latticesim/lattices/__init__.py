"""Lattices and closest-point search. Knows nothing of networks."""
