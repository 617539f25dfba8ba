"""The two C-alpha models of a protein, their walls and their starting conformations."""
