"""What is simulated, as immutable data."""
