"""The analysis of backbone samples, and their lowest-energy conformations."""
