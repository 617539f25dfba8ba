"""The test of a chain for a knot."""
