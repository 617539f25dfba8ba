"""Walks with a flat histogram: Wang-Landau sampling, and populations of short chains."""
