"""Running a study: batches, ranks, checkpoints and outputs."""
