"""The analysis of lattice samples: densities of states, transitions, kinetics and their checks."""
