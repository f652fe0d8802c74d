"""Lattice schemes for cloud radio access networks, simulated on real bits."""
