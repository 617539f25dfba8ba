"""The reader of an all-atom peptide's residues from a structure file."""
