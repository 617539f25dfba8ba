"""The occupancy engine, which looks a site up in a table. A thread moves one chain at a time."""
