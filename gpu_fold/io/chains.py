"""Native structures and sequences, as users write them."""

import re
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.io.text import Line, content_lines
from gpu_fold.models.lattice import MAX_BEADS, STEPS, check_length, steps_of
from gpu_fold.models.matrix import AMINO_ACIDS

# How far a bond may be from a lattice step, in units of the bond length.
BOND_TOLERANCE = 0.02

RESIDUE_NAMES = dict(
    zip(
        AMINO_ACIDS,
        re.findall("...", "ALAARGASNASPCYSGLNGLUGLYHISILELEULYSMETPHEPROSERTHRTRPTYRVAL"),
        strict=True,
    )
)

LETTER_OF = {name: letter for letter, name in RESIDUE_NAMES.items()}

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)


def parse_steps(text: str) -> str:
    steps = re.sub(r"[\s,;]", "", text).upper()
    for position, letter in enumerate(steps, start=1):
        if letter not in STEPS:
            raise InputError(f"step {position} is {letter!r}, but steps are the letters RLUDFB.")
    return steps


def _expand_runs(text: str) -> str:
    """Counts follow a letter or a bracket: P3(HP)2."""

    def repeat(match: re.Match[str]) -> str:
        run, count = match[1], int(match[2][:9] or 1)
        if len(run) * count > MAX_BEADS:
            raise InputError(f"the sequence is longer than the limit of {MAX_BEADS:,} beads.")
        return run * count

    for pattern in r"([A-Z])([0-9]+)", r"\(([A-Z]*)\)([0-9]*)":
        changes = 1
        while changes:
            text, changes = re.subn(pattern, repeat, text)
            if len(text) > 8 * MAX_BEADS:
                break
    return text


def parse_sequence(text: str, alphabet: str = "HP") -> str:
    """Letters, plain or run-length (P3H2, (HP)4), perhaps under a FASTA header."""
    lines = [line for _, line in content_lines(text)]
    if sum(line.startswith(">") for line in lines) > 1:
        raise InputError("the file holds several sequences; keep one.")
    text = " ".join(line for line in lines if line[0] != ">").upper()
    names = re.findall(r"[^\s,;-]+", text)
    if set(alphabet) == set(AMINO_ACIDS) and len(names) > 1 and set(names) <= set(LETTER_OF):
        text = "".join(LETTER_OF[name] for name in names)
    letters = re.sub(r'[\s,;"]', "", text)
    letters = letters.removesuffix("*")  # FASTA's mark for the end
    if stray := re.search(f"^[^{alphabet}(]|[^{alphabet}0-9()]", letters):
        hint = ' Amino acids need kind = "matrix".' * (
            set(alphabet) < set(letters) <= set(AMINO_ACIDS)
        )
        known = "H and P" if alphabet == "HP" else alphabet
        raise InputError(
            f"character {stray.start() + 1} is {stray[0]!r}, but a sequence is the letters "
            f"{known}, each perhaps with a count ({alphabet[-1]}3{alphabet[0]}2).{hint}"
        )
    sequence = _expand_runs(letters) if len(letters) <= 8 * MAX_BEADS else letters
    if len(sequence) > MAX_BEADS:
        raise InputError(f"the sequence is longer than the limit of {MAX_BEADS:,} beads.")
    if re.search(r"[0-9()]", sequence):
        raise InputError("a bracket has no partner, or a count nothing to repeat.")
    return sequence


def cells(line: str) -> list[str]:
    """A comma is a decimal mark if it stands between digits and something else parts the cells."""
    line = re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", line.replace('"', "").strip(",;| \t"))
    if ";" in line or (re.search(r"\s", line) and not re.search(r",\s|\s,|,[^\s,]*,", line)):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    return re.split(r"[\s,;|]+", line.strip().lower())


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _numbers(line: str) -> list[float]:
    return [float(cell) for cell in cells(line) if is_number(cell)]


def _is_heading(line: str) -> bool:
    """Words, and not a row of missing values."""
    words = set(re.findall(r"[a-z]+", line.lower())) - {"nan", "na", "n", "a", "inf", "e"}
    return len(_numbers(line)) < 2 and bool(words or set(line) <= set("-=:| "))


def _split_heading(lines: list[Line]) -> tuple[list[str], list[Line]]:
    """The names of the columns, if any, and the rows below an XYZ header or a title."""
    if re.fullmatch(r"[0-9]{1,9}", lines[0][1]):
        (count_line, count), *rest = lines
        rows = [(number, line) for number, line in rest if number > count_line + 1]
        if len(rows) != int(count):
            raise InputError(f"line {count_line} announces {count} beads, but {len(rows)} follow.")
        return [], rows
    heading = list(takewhile(_is_heading, (line for _, line in lines)))
    named = [names for names in map(cells, heading) if set(names) >= set("xyz")]
    return named[-1] if named else [], lines[len(heading) :]


def _read_coordinates(names: list[str], rows: list[Line]) -> NDArray[np.float64]:
    """By the names of the columns, or else three numbers a row, perhaps after the bead's number."""
    check_length(len(rows))
    by_name = len(names) == len(cells(rows[0][1]))
    width = 4 if len(_numbers(rows[0][1])) == 4 and not by_name else 3
    table = []
    for number, line in rows:
        if by_name:
            named = dict(zip(names, cells(line), strict=False))
            line = " ".join(named.get(axis, "") for axis in "xyz")
        table.append(_numbers(line))
        if len(table[-1]) != width:
            raise InputError(f"line {number} has {len(table[-1])} numbers where {width} should be.")
    if width == 4 and (np.diff([row[0] for row in table]) != 1).any():
        raise InputError("with four numbers to a row, the first must count the beads in order.")
    return np.array(table)[:, -3:]


def parse_native(text: str) -> str:
    """Steps, or a row of x y z for each bead, with bonds of any one length along the axes."""
    lines = [(number, line) for number, line in content_lines(text) if line[0] != ">"]
    if not lines:
        raise InputError("there are no steps or coordinates.")
    if not any(len(_numbers(line)) > 1 for _, line in lines):
        return parse_steps("".join(line for _, line in lines))
    names, rows = _split_heading(lines)
    bonds = np.diff(_read_coordinates(names, rows), axis=0)
    bonds /= np.median(np.abs(bonds).max(axis=1)) or 1
    steps = np.rint(bonds.clip(-2, 2))
    wrong = (np.abs(bonds - steps).max(axis=1) > BOND_TOLERANCE) | (np.abs(steps).sum(axis=1) != 1)
    if wrong.any():
        first, second = (rows[int(wrong.argmax()) + k][0] for k in (0, 1))
        raise InputError(f"the beads on lines {first} and {second} are not lattice neighbours.")
    return steps_of(steps.astype(np.int64))
