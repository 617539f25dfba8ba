"""The sections of a study file for all-atom peptides, and the jobs that are built from them."""
