"""Predicting mutants from kept conformations, and mapping neutral nets."""
