"""summary.json and the CSV tables."""

import csv
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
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


def _column_cells(column: NDArray[Any]) -> list[Any]:
    plain = column.dtype.kind in "iuf" and np.isfinite(column).all()
    return column.tolist() if plain else list(map(_cell, column.tolist()))


def _write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def write_csv(table: Table, path: Path) -> None:
    plain = (column.astype(int) if column.dtype == bool else column for column in table.values())
    _write_csv(path, table, zip(*map(_column_cells, plain), strict=True))


def json_rows(table: Table) -> list[dict[str, Any]]:
    rows = zip(*(map(_known, column.tolist()) for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def write_json(content: Mapping[str, Any], path: Path) -> None:
    with replacing(path) as file:
        json.dump(content, file, indent=2, allow_nan=False)
        file.write("\n")


def _write_table(results: Results, name: str, path: Path) -> None:
    _, first = next(results._parts(name))
    rows = (
        (number, *row)
        for number, table in results._parts(name)
        for row in zip(*map(_column_cells, table.values()), strict=True)
    )
    _write_csv(path, ["point", *first], rows)


def write_tables(results: Results, folder: Path, every_table: Iterable[str]) -> None:
    """Write the CSV files and summary.json. Delete those of `every_table` that are now absent."""
    points = results.points
    present = dict.fromkeys(name for point in points for name in point.tables)
    for name in present:
        _write_table(results, name, folder / f"{name}.csv")
    for name in set(every_table) - set(present):  # from before the run was extended
        (folder / f"{name}.csv").unlink(missing_ok=True)
    header, overview = results._point_rows()
    rows = ([_cell(row.get(key)) for key in header] for row in overview)
    _write_csv(folder / "points.csv", header, rows)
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
