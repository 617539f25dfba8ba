"""Lattice proteins, their walls and their starting conformations, as immutable data."""
