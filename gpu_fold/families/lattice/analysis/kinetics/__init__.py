"""The analysis of chains that are followed in time."""
