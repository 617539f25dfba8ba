"""How results are shown: labels, charts, maps and pictures."""
