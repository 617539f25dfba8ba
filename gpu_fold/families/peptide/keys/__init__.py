"""The sections of a study, and their way to a job."""
