"""The checks that decide whether a run of an equilibrium sampler has passed."""
