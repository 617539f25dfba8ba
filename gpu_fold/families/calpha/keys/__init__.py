"""The sections of a study file for C-alpha models, and the jobs that are built from them."""
