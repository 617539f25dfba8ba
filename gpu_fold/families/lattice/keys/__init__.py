"""The sections of a study file for lattice models, and the jobs that are built from them."""
