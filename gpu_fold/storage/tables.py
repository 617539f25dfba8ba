"""summary.json and the CSV tables."""

import csv
import io
import json
import math
from collections.abc import Collection, Iterable, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from gpu_fold.results import PointResult, Results, Table
from gpu_fold.storage.durable import replacing


def _known(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def point_summary(point: PointResult) -> dict[str, Any]:
    return {
        "parameters": dict(point.parameters),
        "complete": point.complete,
        "attempts": point.attempts,
        **{name: _known(value) for name, value in point._summary().items()},
        "warnings": [caveat._asdict() for caveat in point.warnings],
        "diagnostics": {name: _known(value) for name, value in point.diagnostics.items()},
    }


def _cell(value: Any) -> Any:
    if isinstance(value, list | Mapping):
        return json.dumps(value)
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return _known(value)


def _line(cells: Iterable[Any]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerow(cells)
    return text.getvalue()


def _text_cells(column: NDArray[Any]) -> list[str]:
    values = column.tolist()
    if column.dtype.kind != "U":
        return [_line(["", _cell(value)])[:-1] for value in values]
    quoted = {value: _line(["", _cell(value)])[:-1] for value in set(values)}
    return [quoted[value] for value in values]


def _rows(table: Table) -> list[str]:
    """The rows of a table as CSV, with a comma before every cell, even the first.

    Neighbouring columns of one kind are written as a matrix in JSON, which is many times faster
    than Python's own formatting, and also takes the fewest digits that give a number back. What is
    not finite becomes null there, and an empty cell here.
    """
    parts: list[list[str]] = []
    for kind, run in groupby(table.values(), lambda column: column.dtype.kind):
        if kind not in "iuf":
            parts.extend(map(_text_cells, run))
        elif len(matrix := np.array([*run], dtype=f"{kind}8").T.copy()):
            text = b"," + orjson.dumps(matrix, option=orjson.OPT_SERIALIZE_NUMPY)
            parts.append(text.translate(None, delete=b"[null").decode().split("]")[:-2])
    return parts[0] if len(parts) == 1 else [*map("".join, zip(*parts, strict=True))]


def write_csv(table: Table, path: Path) -> None:
    plain = {name: v.astype(int) if v.dtype == bool else v for name, v in table.items()}
    with replacing(path) as file:
        file.write(_line(table))
        file.writelines((row[1:] or '""') + "\n" for row in _rows(plain))


def json_rows(table: Table) -> list[dict[str, Any]]:
    rows = zip(*(map(_known, column.tolist()) for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def write_json(content: Mapping[str, Any], path: Path) -> None:
    with replacing(path) as file:
        json.dump(content, file, indent=2, allow_nan=False)
        file.write("\n")


def _write_table(results: Results, name: str, path: Path) -> None:
    """Write one table of all points. It starts again if a point brings further columns."""
    owners = {n: point.tables for n, point in enumerate(results.points) if name in point.tables}

    def write(columns: Collection[str]) -> bool:
        last, rows = None, list[str]()
        file.seek(0)
        file.truncate()
        file.write(_line(["point", *columns]))
        for number, tables in owners.items():
            if tables is not last:  # points without samples share their tables
                last, table = tables, tables[name]
                if table.keys() - columns:
                    return False
                unknown = np.full(len(next(iter(table.values()))), np.nan)
                rows = _rows({column: table.get(column, unknown) for column in columns})
            if rows:
                file.write(str(number) + f"\n{number}".join(rows) + "\n")
        return True

    with replacing(path) as file:
        if not write(next(iter(owners.values()))[name].keys()):
            write(next(results._parts(name))[1].keys())


def write_tables(results: Results, folder: Path, every_table: Iterable[str]) -> None:
    """Write the CSV files and summary.json. Delete those of `every_table` that are now absent."""
    points = results.points
    present = dict.fromkeys(name for point in points for name in point.tables)
    for name in present:
        _write_table(results, name, folder / f"{name}.csv")
    for name in set(every_table) - set(present):  # from before the run was extended
        (folder / f"{name}.csv").unlink(missing_ok=True)
    header, overview = results._point_rows()
    with replacing(folder / "points.csv") as file:
        file.write(_line(header))
        file.writelines(_line(_cell(row.get(key)) for key in header) for row in overview)
    summary = {
        "name": results.name,
        "complete": results.complete,
        "attempts": results.attempts,
        "sampling_seconds": results.sampling_seconds,
        "backend": results.backend,
        "versions": dict(results.versions),
        "points": [point_summary(point) for point in points],
    }
    write_json(summary, folder / "summary.json")
