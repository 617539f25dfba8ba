"""The geometry and the energy of the three-letter backbone model."""
