"""Two proteins that bind among crowders."""
