"""Wang-Landau sampling."""
