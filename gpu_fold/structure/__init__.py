"""Protein structures: natives, residues, contacts, knots and lassos."""
