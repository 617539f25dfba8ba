"""Native structures, as users write them."""

import re
from collections import Counter
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.geometry import STEPS, check_length, steps_of
from gpu_fold.readers.letters import MAX_CHARACTERS, TOO_LONG, letter_lines, stray
from gpu_fold.readers.numbers import cells, column_names, numbers
from gpu_fold.readers.text import Line, content_lines

# How far a bond may be from a lattice step, in units of the bond length.
BOND_TOLERANCE = 0.02

# The letters for +x, -x, +y, -y, +z and -z.
OWN_STEP_LETTERS = "".join(STEPS)
STEP_ALPHABETS = {"latpack": "FBRLUD", "cpsp": "FBRLUD"}


def step_letters(value: str) -> str:
    letters = STEP_ALPHABETS.get(value.lower(), re.sub(r"[\s,;/]", "", value).upper())
    if not re.fullmatch("[A-Z]{4}|[A-Z]{6}", letters) or len(set(letters)) < len(letters):
        raise InputError(
            f"{value!r:.60} is not latpack or cpsp, nor different letters for +x, -x, +y, -y and "
            "perhaps +z, -z."
        )
    return letters


def parse_steps(text: str, letters: str = OWN_STEP_LETTERS) -> str:
    lines = letter_lines(text, letters)
    if wrong := stray(lines, letters, "step"):
        hint = " For other letters, set step_letters." * (letters == OWN_STEP_LETTERS)
        raise InputError(f"{wrong}, but steps are the letters {letters}.{hint}")
    own = str.maketrans(letters, OWN_STEP_LETTERS[: len(letters)])
    return "".join(line for _, line in lines).translate(own)


def _is_heading(line: str) -> bool:
    """Whether a line is a heading in words, and not a row of numbers or of missing values."""
    words = set(re.findall(r"[a-z]+", line.lower())) - {"nan", "na", "n", "a", "inf", "e"}
    prose = sum(len(word) > 1 for word in words) > 1 and len(numbers(line)) < 3
    return prose or (len(numbers(line)) < 2 and bool(words or set(line) <= set("-=:| ")))


def _split_heading(lines: list[Line]) -> tuple[list[str], list[Line]]:
    """The names of the columns, if any, and the rows below an XYZ header or a title."""
    if re.fullmatch(r"[0-9]{1,9}", lines[0][1]):
        (count_line, count), *rest = lines
        rows = [(number, line) for number, line in rest if number > count_line + 1]
        if len(rows) != int(count):
            raise InputError(f"line {count_line} announces {count} beads, but {len(rows)} follow.")
        return [], rows
    heading = list(takewhile(_is_heading, (line for _, line in lines)))
    named = [names for names in map(column_names, heading) if set(names) >= set("xy")]
    return named[-1] if named else [], lines[len(heading) :]


def _read_coordinates(names: list[str], rows: list[Line]) -> NDArray[np.float64]:
    """The coordinates `[bead, 3]` in the rows of a table.

    Columns named x, y and z are used if there are any. Otherwise a row is x y, or x y z, or the
    bead's number and then x y z.
    """
    check_length(len(rows))
    axes = [axis for axis in "xyz" if axis in names] if len(names) == len(cells(rows[0][1])) else []
    widths = Counter(len(numbers(line)) for _, line in rows)
    width = len(axes) or max((3, 2, 4), key=widths.__getitem__)
    table = []
    for number, line in rows:
        if axes:
            named = dict(zip(names, cells(line), strict=False))
            line = " ".join(named.get(axis, "") for axis in axes)
        table.append(numbers(line))
        if len(table[-1]) != width:
            raise InputError(f"line {number} has {len(table[-1])} numbers where {width} should be.")
    if width == 4 and (np.diff([row[0] for row in table]) != 1).any():
        raise InputError("with four numbers to a row, the first must count the beads in order.")
    return np.pad(np.array(table)[:, -3:], ((0, 0), (0, max(3 - width, 0))))


def _rows_of(text: str) -> list[Line]:
    lines = [(number, line) for number, line in content_lines(text) if line[0] != ">"]
    if not lines:
        raise InputError("there are no steps or coordinates.")
    if sum(len(line) for _, line in lines) > MAX_CHARACTERS:
        raise InputError(TOO_LONG)
    return lines


def has_coordinates(text: str) -> bool:
    return any(len(numbers(line)) > 1 and not _is_heading(line) for _, line in _rows_of(text)[-2:])


def parse_coordinates(text: str) -> NDArray[np.float64]:
    """Read a row of x y z for each bead, on a lattice or off it."""
    return _read_coordinates(*_split_heading(_rows_of(text)))


def parse_native(text: str, letters: str = OWN_STEP_LETTERS) -> str:
    """The steps of a native structure that is given as step letters or as rows of x y z.

    Coordinates may have any scale, but all bonds must be equally long and lie along the axes.
    """
    if not has_coordinates(text):
        return parse_steps(text, letters)
    names, rows = _split_heading(_rows_of(text))
    bonds = np.diff(_read_coordinates(names, rows), axis=0)
    bonds /= max(float(np.median(np.abs(bonds).max(axis=1))), 1e-100)
    steps = np.rint(bonds.clip(-2, 2))
    wrong = (np.abs(bonds - steps).max(axis=1) > BOND_TOLERANCE) | (np.abs(steps).sum(axis=1) != 1)
    if wrong.any():
        first, second = (rows[int(wrong.argmax()) + k][0] for k in (0, 1))
        raise InputError(f"the beads on lines {first} and {second} are not lattice neighbours.")
    return steps_of(steps.astype(np.int64))
