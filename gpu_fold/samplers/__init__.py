"""How a system is sampled: the same code on every backend."""
