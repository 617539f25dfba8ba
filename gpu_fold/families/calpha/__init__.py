"""C-alpha models of a protein with a known native, under Langevin dynamics."""
