"""What a run writes: results.h5, checkpoints, tables and structures."""
