"""Proteins on a lattice: the Gō, HP and contact-matrix models."""
