"""Readers of users' text, numbers, sequences and structure files."""
