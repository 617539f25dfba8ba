"""From samples to results."""
