"""The sections of a study file for the backbone model, and the jobs that are built from them."""
