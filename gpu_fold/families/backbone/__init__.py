"""The continuous backbone of three letters."""
