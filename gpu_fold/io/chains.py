"""Native structures and sequences, as users write them."""

import re

import numpy as np

from gpu_fold.errors import InputError
from gpu_fold.io.text import content_lines
from gpu_fold.models.lattice import MAX_BEADS, STEPS, check_length, steps_of

# How far a bond may be from a lattice step, in units of the bond length.
BOND_TOLERANCE = 0.02

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)


def parse_steps(text: str) -> str:
    steps = re.sub(r"[\s,;]", "", text).upper()
    for position, letter in enumerate(steps, start=1):
        if letter not in STEPS:
            raise InputError(f"step {position} is {letter!r}, but steps are the letters RLUDFB.")
    return steps


def parse_sequence(text: str) -> str:
    """H and P, plain or run-length (P3H2), perhaps under a FASTA header."""
    lines = [line for _, line in content_lines(text)]
    if sum(line.startswith(">") for line in lines) > 1:
        raise InputError("the file holds several sequences; keep one.")
    letters = re.sub(r"[\s,;]", "", "".join(line for line in lines if line[0] != ">")).upper()
    if stray := re.search(r"^[^HP]|[^HP0-9]", letters):
        raise InputError(
            f"character {stray.start() + 1} is {stray[0]!r}, but a sequence is the letters H and "
            "P, each perhaps with a count (P3H2)."
        )
    runs = [(letter, int(count[:9] or 1)) for letter, count in re.findall(r"([HP])(\d*)", letters)]
    if sum(count for _, count in runs) > MAX_BEADS:
        raise InputError(f"the sequence is longer than the limit of {MAX_BEADS:,} beads.")
    return "".join(letter * count for letter, count in runs)


def _numbers(line: str) -> list[float]:
    """A comma is a decimal mark if it stands between digits and something else parts the cells."""
    line = line.replace('"', "").strip(",; \t")
    if ";" in line or (re.search(r"\s", line) and not re.search(r",\s|\s,|,[^\s,]*,", line)):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    return [float(cell) for cell in re.split(r"[\s,;()\[\]|]+", line) if _NUMBER.fullmatch(cell)]


def _coordinate_rows(text: str) -> list[tuple[int, list[float]]]:
    """The numbered rows of numbers, less an XYZ header or any title and column names."""
    lines = content_lines(text)
    if re.fullmatch(r"[0-9]{1,9}", lines[0][1]):
        (count_line, count), *rest = lines
        rows = [(number, _numbers(line)) for number, line in rest if number > count_line + 1]
        if len(rows) != int(count):
            raise InputError(f"line {count_line} announces {count} beads, but {len(rows)} follow.")
        return rows
    rows = [(number, _numbers(line)) for number, line in lines]
    return rows[next((index for index, (_, row) in enumerate(rows) if len(row) > 1), 0) :]


def parse_native(text: str) -> str:
    """Steps, or a row of x y z for each bead, with bonds of any one length along the axes."""
    letters = [line for _, line in content_lines(text) if line[0] != ">"]
    if not any(len(_numbers(line)) > 1 for line in letters):
        return parse_steps("".join(letters))
    rows = _coordinate_rows(text)
    width = 4 if rows and len(rows[0][1]) == 4 else 3
    for number, row in rows:
        if len(row) != width:
            raise InputError(f"line {number} has {len(row)} numbers, where x, y and z should be.")
    check_length(len(rows))
    table = np.array([row for _, row in rows])
    if width == 4 and (np.diff(table[:, 0]) != 1).any():
        raise InputError("with four numbers to a row, the first must count the beads in order.")
    bonds = np.diff(table[:, -3:], axis=0)
    bonds /= np.median(np.abs(bonds).max(axis=1)) or 1
    steps = np.rint(bonds.clip(-2, 2))
    wrong = (np.abs(bonds - steps).max(axis=1) > BOND_TOLERANCE) | (np.abs(steps).sum(axis=1) != 1)
    if wrong.any():
        first, second = (rows[int(wrong.argmax()) + k][0] for k in (0, 1))
        raise InputError(f"the beads on lines {first} and {second} are not lattice neighbours.")
    return steps_of(steps.astype(np.int64))
