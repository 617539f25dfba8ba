"""Following chains in time."""
