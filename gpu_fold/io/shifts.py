"""Tables of measured shifts of a binding free energy, with a row for each crowd."""

from typing import NamedTuple

from gpu_fold.errors import InputError
from gpu_fold.io.numbers import column_names, fields_of, number
from gpu_fold.io.text import content_lines

COLUMNS = ("radius", "fraction", "attraction", "ddf")


class Measured(NamedTuple):
    """A crowd is text, since it may be a mixture. An unknown `error` is 0."""

    radius: str
    fraction: str
    attraction: str
    shift: float
    error: float


def parse_shifts(text: str) -> list[Measured]:
    """Rows without a ddF are left out. `packing`, which a run adds, is the truer fraction."""
    lines = content_lines(text)
    headers = (k for k, (_, line) in enumerate(lines) if {*COLUMNS} <= {*column_names(line)})
    if (start := next(headers, None)) is None:
        raise InputError("no line names the columns radius, fraction, attraction and ddF.")
    names, rows = column_names(lines[start][1]), []
    for line_number, line in lines[start + 1 :]:
        cells = fields_of(line, lines[start][1])
        row = dict(zip(names, cells[len(cells) == len(names) + 1 :], strict=False))
        if not row.get("ddf") and len(cells) >= len(names):
            continue
        shift, error = number(row.get("ddf", "")), number(row.get("ddf_err") or "0")
        if not 0 <= len(cells) - len(names) <= 1 or shift is None or error is None or error < 0:
            columns = ", ".join(names)
            raise InputError(
                f"line {line_number} does not have a number in each of {columns:.100}."
            )
        fraction = (
            row["fraction"] if "+" in row["fraction"] else row.get("packing", row["fraction"])
        )
        rows.append(Measured(row["radius"], fraction, row["attraction"], shift, error))
    return rows
