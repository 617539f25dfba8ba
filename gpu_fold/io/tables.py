"""summary.json and the CSV tables."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from gpu_fold.results import PointResult, Results


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Write beside `path` and rename, so that no reader meets half a file."""
    draft = path.with_name(f"{path.name}.partial")
    try:
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _known(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _estimates(point: PointResult) -> dict[str, float | None]:
    values = {}
    for name, estimate in point.estimates.items():
        values[name], values[f"{name}_err"] = map(_known, estimate)
    return {**values, "lowest_energy": _known(point.lowest_energy)}


def point_summary(point: PointResult) -> dict[str, Any]:
    return {
        "parameters": dict(point.parameters),
        "complete": point.complete,
        "attempts": point.attempts,
        **_estimates(point),
        "warnings": [caveat._asdict() for caveat in point.warnings],
        "diagnostics": {name: _known(value) for name, value in point.diagnostics.items()},
    }


def _cell(value: Any) -> Any:
    if isinstance(value, list | Mapping):
        return json.dumps(value)
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return _known(value)


def _write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)


def _table_rows(points: Sequence[PointResult], name: str) -> Iterator[tuple[Any, ...]]:
    for number, point in enumerate(points):
        for row in zip(*(column.tolist() for column in point.tables[name].values()), strict=True):
            yield number, *row


def write_tables(results: Results, folder: Path) -> None:
    points = results.points
    for name, table in points[0].tables.items():
        _write_csv(folder / f"{name}.csv", ["point", *table], _table_rows(points, name))
    overview = [
        {
            "point": number,
            **point.parameters,
            **_estimates(point),
            "warnings": " ".join(caveat.code for caveat in point.warnings),
        }
        for number, point in enumerate(points)
    ]
    _write_csv(folder / "points.csv", overview[0], (row.values() for row in overview))
    summary = {
        "name": results.name,
        "complete": results.complete,
        "attempts": results.attempts,
        "sampling_seconds": results.sampling_seconds,
        "backend": results.backend,
        "versions": dict(results.versions),
        "points": [point_summary(point) for point in points],
    }
    with replacing(folder / "summary.json") as file:
        json.dump(summary, file, indent=2, allow_nan=False)
        file.write("\n")
