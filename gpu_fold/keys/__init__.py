"""The value types of a study, and the sections that several families share."""
