"""From a study file to points, batches and results."""
