"""Tables of a C-alpha model's stiffnesses, with a row for each residue."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.readers.columns import named_rows

COLUMNS = ("bending", "torsion")


def parse_stiffnesses(text: str) -> NDArray[np.float64]:
    """Read the columns `bending` and `torsion` of a table, as `[row, 2]`."""
    rows = [[row.number(name) for name in COLUMNS] for row in named_rows(text, COLUMNS)]
    return np.array(rows, dtype=np.float64).reshape(-1, 2)
