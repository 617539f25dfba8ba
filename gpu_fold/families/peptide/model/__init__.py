"""An all-atom peptide, its water, and the walls or carbon around it."""
