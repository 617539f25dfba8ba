"""Plain-text tables, for the commands other than `run` to print."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any


def aligned_lines(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    cells = [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        yield "   ".join(map(str.ljust, line, widths)).rstrip()


def joined_or_none(values: Sequence[Any] | None, between: str) -> str:
    return between.join(map(str, values)) if values else "none"
