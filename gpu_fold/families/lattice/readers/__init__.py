"""Readers of the input files of lattice models: native structures and contact matrices."""
