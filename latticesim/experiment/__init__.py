"""Campaigns: sweeps, workers, counts, and the folder that keeps them."""
