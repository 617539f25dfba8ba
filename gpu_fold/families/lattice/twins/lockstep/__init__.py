"""The lockstep engine, which scans a chain to find what is on a site."""
