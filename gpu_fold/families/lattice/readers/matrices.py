"""Contact matrices, as users write them."""

import re
from fractions import Fraction

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.protein import simplest
from gpu_fold.readers.letters import MAX_CHARACTERS
from gpu_fold.readers.numbers import cells, number, numbers
from gpu_fold.readers.text import Line, content_lines
from gpu_fold.structure.contact_energies import ContactMatrix
from gpu_fold.structure.residues import LETTER_OF


def _letter(cell: str) -> str | None:
    return cell.upper() if re.fullmatch("[a-z]", cell) else LETTER_OF.get(cell.upper())


def _is_heading(line: str) -> bool:
    return not numbers(line) and any(map(_letter, cells(line)))


def _columns(heading: str, rows: list[Line]) -> str:
    """The letters that name the columns. A title over the column of row names is skipped."""
    widest = max(len(numbers(line)) for _, line in rows)
    letters = "".join(filter(None, map(_letter, cells(heading))))[-max(widest, len(rows)) :]
    if len(letters) != len(rows):
        raise InputError(f"letters name {len(letters)} columns, but {len(rows)} rows follow.")
    if twice := [letter for letter in letters if letters.count(letter) > 1]:
        raise InputError(f"two columns are named {twice[0]}.")
    return letters


def _symmetric(letters: str, rows: list[tuple[int, list[Fraction]]]) -> ContactMatrix:
    size, energy = len(letters), dict[tuple[int, int], Fraction]()
    lower, upper = len(rows[0][1]) == 1, len(rows[-1][1]) == 1
    for i, (at, values) in enumerate(rows):
        columns = range(i + 1) if lower else range(i, size) if upper else range(size)
        if len(values) != len(columns):
            found = f"line {at} has {len(values)} numbers"
            raise InputError(f"{found} where {len(columns)} should be.")
        for j, value in zip(columns, values, strict=True):
            if energy.setdefault((i, j), value) != value:
                first, second = letters[i], letters[j]
                raise InputError(
                    f"on line {at}, {first}-{second} and {second}-{first} differ in energy."
                )
            energy[j, i] = value
    return ContactMatrix(
        letters, tuple(tuple(energy[i, j] for j in range(size)) for i in range(size))
    )


def parse_matrix(text: str) -> ContactMatrix:
    """Read a square table, or its upper or lower triangle, below a line that names the columns."""
    lines = content_lines(text)
    if sum(len(line) for _, line in lines) > MAX_CHARACTERS:
        raise InputError("it is far too long for a matrix of at most 26 letters.")
    starts = (k for k in range(1, len(lines)) if not _is_heading(lines[k][1]))
    first = next((k for k in starts if _is_heading(lines[k - 1][1])), None)
    if first is None:
        raise InputError(
            "it needs a line that names each column, by one letter or as an amino acid (ALA), and "
            "rows of numbers below that."
        )
    letters = _columns(lines[first - 1][1], lines[first:])
    rows: dict[str, tuple[int, list[Fraction]]] = {}
    for position, (at, line) in enumerate(lines[first:]):
        values = cells(line)
        named = next((end for end in (0, -1) if number(values[end]) is None), None)
        letter = letters[position] if named is None else _letter(values.pop(named))
        if letter is None or letter not in letters or letter in rows:
            raise InputError(f"line {at} is for a letter that has no column, or has a row.")
        if wrong := [value for value in values if number(value) is None]:
            raise InputError(f"line {at} has {wrong[0]!r:.20} where a number should be.")
        rows[letter] = at, [simplest(number(value) or 0) for value in values]
    return _symmetric(letters, [rows[letter] for letter in letters])
