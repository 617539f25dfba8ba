"""The analysis of all-atom peptide samples: free energies, secondary structure and checks."""
