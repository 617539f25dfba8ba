"""Peptides with all their atoms in water, which OpenMM moves."""
