"""What is simulated, as plain immutable data."""
