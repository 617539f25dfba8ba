"""Counting every conformation."""
