"""Replica exchange on a lattice."""
