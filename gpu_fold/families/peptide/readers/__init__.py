"""Readers of the files that only this family takes."""
