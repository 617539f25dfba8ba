"""Averages over the conformations that a run has kept."""
