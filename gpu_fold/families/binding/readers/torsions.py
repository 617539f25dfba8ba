"""Tables of torsions by their two middle residues, as in karanicolas_dihe_parm.dat."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.binding.model.karanicolas_brooks import HARMONICS, Torsions
from gpu_fold.readers.numbers import cells, number
from gpu_fold.readers.text import content_lines
from gpu_fold.structure.residues import LETTER_OF

MAX_STRENGTH = 100


def parse_torsions(text: str) -> Torsions:
    """Read terms K [1 + cos(n phi - delta)], from lines of two residues, K, n and delta in degrees.

    Each pair of residues gets the coefficients of cos n phi and sin n phi, as `[n - 1, 2]`.
    """
    table: dict[tuple[str, str], NDArray[np.float64]] = defaultdict(
        lambda: np.zeros((HARMONICS, 2))
    )
    seen = set()
    for line_number, line in content_lines(text):
        row = cells(line)
        values = [value for cell in row[2:] if (value := number(cell)) is not None]
        if not table and not any(number(cell) is not None for cell in row):
            continue  # a header
        letters = [LETTER_OF.get(name.upper(), "") for name in row[:2]]
        if len(row) != 5 or len(values) != 3 or not all(letters):
            raise InputError(f"line {line_number} is not two residues, K, n and delta.")
        (strength, n, phase), pair = values, (letters[0], letters[1])
        if n not in range(1, HARMONICS + 1) or abs(strength) > MAX_STRENGTH:
            raise InputError(
                f"line {line_number} needs a whole n from 1 to {HARMONICS}, and a K up to "
                f"{MAX_STRENGTH}."
            )
        if (pair, n) in seen:
            raise InputError(f"line {line_number} repeats a term.")
        seen.add((pair, n))
        phase = math.radians(phase)
        table[pair][int(n) - 1] = strength * math.cos(phase), strength * math.sin(phase)
    if not table:
        raise InputError("there is no line of two residues, K, n and delta.")
    return dict(table)
