"""The search for the lowest energy, by regrowing fragments."""
