"""One folder for each family of models. All have the same subfolders."""
