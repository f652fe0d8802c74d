"""Rates at infinite block length, from covariances alone."""
