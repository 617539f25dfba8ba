"""The reader of a C-alpha model's file of stiffnesses."""
