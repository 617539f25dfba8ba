"""Readers of the input files for a complex: torsion potentials and measured shifts."""
