"""The optional terms of the energy. Each is one function, with the name of its file.

That function takes the term's own `words`, the `sites` of a chain of so many `beads`, and a stretch
of beads from `first` to `last`. It counts what involves a bead of that stretch, or gives BARRED for
a conformation that the term forbids. It may leave out what cannot change when only that stretch
moves. It must read only inside its words, since the sites of a blocked move can be anything.
"""
