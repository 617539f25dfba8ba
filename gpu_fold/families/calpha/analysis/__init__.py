"""The analysis of C-alpha samples: folding pathways, replica exchange and optimisation."""
