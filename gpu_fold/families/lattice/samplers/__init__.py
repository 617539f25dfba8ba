"""Jobs, their batches, and the assembly of samples."""
