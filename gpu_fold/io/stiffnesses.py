"""Tables of a C-alpha model's stiffnesses, with a row for each residue."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.io.numbers import cells, column_names, number
from gpu_fold.io.text import content_lines

COLUMNS = ("bending", "torsion")


def parse_stiffnesses(text: str) -> NDArray[np.float64]:
    """`[row, bending or torsion]`, from the columns of those names."""
    lines = content_lines(text)
    start = next(
        (k for k, (_, line) in enumerate(lines) if {*COLUMNS} <= {*column_names(line)}), None
    )
    if start is None:
        raise InputError(f"no line names the columns {' and '.join(COLUMNS)}.")
    names, rows = column_names(lines[start][1]), []
    places = [names.index(name) - len(names) for name in COLUMNS]  # a row may open with an index
    for line_number, line in lines[start + 1 :]:
        row = cells(line)
        values = (
            [number(row[place]) for place in places] if 0 <= len(row) - len(names) <= 1 else [None]
        )
        if None in values:
            raise InputError(
                f"line {line_number} does not have a number in each of {', '.join(names):.100}."
            )
        rows.append(values)
    return np.array(rows, dtype=np.float64).reshape(-1, 2)
