"""Two proteins among crowders: the complex, its two energy models, and its starting positions."""
