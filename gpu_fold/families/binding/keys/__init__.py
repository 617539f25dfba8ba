"""The sections of a study file for a complex, and the jobs that are built from them."""
