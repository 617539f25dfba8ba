"""From a study file to its points, each with a job."""
