"""The analysis of binding: dissociation constants, their shifts by crowders, and the theory."""
