"""Files of many sequences: FASTA, one on each line, or a column of a table."""

import re
from collections.abc import Callable
from itertools import takewhile

from gpu_fold.errors import InputError
from gpu_fold.readers.letters import table_cells
from gpu_fold.readers.text import Line, content_lines

_HEADING = re.compile(r"([a-z]+[ _])?seq(uence)?s?|mutants?|variants?", re.IGNORECASE)
_TITLE_LINES = 10


def _records(lines: list[Line]) -> list[Line]:
    records: list[Line] = []
    for number, text in lines:
        if text.startswith(">"):
            records.append((number, ""))
        elif records and not text.startswith(";"):
            records[-1] = records[-1][0], records[-1][1] + text
        elif not text.startswith(";"):
            raise InputError(f"line {number} comes before the first header.")
    return records


def _cells(text: str) -> list[str]:
    cells = table_cells(text)
    return [cell.strip(' "') for cell in (cells if len(cells) > 1 else re.split("  +", cells[0]))]


def _has_sequence(text: str, read: Callable[[str], str]) -> bool:
    return any(isinstance(found, str) for found in _readings(text, read).values())


def _named_column(lines: list[Line], read: Callable[[str], str]) -> list[Line] | None:
    """The cells of the column that is headed as holding sequences, or None if there is none.

    The heading must come before any sequence, and may follow a title.
    """
    above = takewhile(lambda line: not _has_sequence(line[1], read), lines[:_TITLE_LINES])
    for place, (number, heading) in reversed(list(enumerate(above))):
        spaced = any(len(_cells(row)) == 1 < len(row.split()) for _, row in lines[place + 1 :][:1])
        for split in (str.split, _cells) if spaced and len(heading.split()) > 1 else (_cells,):
            names = split(heading)
            named = [n for n, name in enumerate(names) if _HEADING.fullmatch(name)]
            named = [n for n in named if "seq" in names[n].lower()] or named
            named = [n for n in named if names[n].lower() == "sequence"] or named
            if len(named) > 1:
                cause = "several columns could be meant. Head just one of them with"
                raise InputError(f'line {number}: {cause} "sequence".')
            if named:
                rows = (line for line in lines[place + 1 :] if line[1] != heading)
                return [(n, "".join(split(row)[named[0] :][:1])) for n, row in rows]
    return None


def _readings(text: str, read: Callable[[str], str]) -> dict[str, str | InputError]:
    """The sequence or error that `read` gives for the whole line, and for each of its cells."""
    found: dict[str, str | InputError] = {}
    for cell in dict.fromkeys([text, *re.split(r'[\s,;|"]+', text)]):
        try:
            found[cell] = read(cell)
        except InputError as error:
            found[cell] = error
    return found


def _only_sequence(text: str, read: Callable[[str], str]) -> str:
    """The one sequence on a line: the whole line, or one cell among others such as names."""
    readings = _readings(text, read)
    errors = {cell: each for cell, each in readings.items() if isinstance(each, InputError)}
    found = {each for each in readings.values() if isinstance(each, str)}
    if len(found) > 1:
        raise InputError(
            'there are several sequences. Put one on a line, or head a column "sequence".'
        )
    if not found:
        raise errors[max(errors.keys() - {text} or errors, key=len)]
    return found.pop()


def parse_sequence_list(text: str, read: Callable[[str], str]) -> list[str]:
    """The sequences in a text. `read` checks one sequence, and returns it in its standard form."""
    lines, sequences = content_lines(text), []
    entries = (
        _records(lines)
        if any(line.startswith(">") for _, line in lines)
        else _named_column(lines, read)
    )
    for number, entry in lines if entries is None else entries:
        try:
            sequences.append(read(entry) if entries else _only_sequence(entry, read))
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    if not sequences:
        raise InputError("there are no sequences.")
    return sequences
