"""Scenario and channel files, read into validated points."""
