"""The parts of the search kernel, which lifts fragments of a chain and grows them again."""
