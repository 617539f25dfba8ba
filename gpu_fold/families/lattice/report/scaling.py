"""The section on how a polymer's size grows with its length."""

from collections.abc import Iterator, Sequence

from gpu_fold.report.presentation import Panel
from gpu_fold.results import Estimate, PointResult, Table

MAX_ROWS = 100


def _shown(table: Table, name: str, row: int) -> str:
    estimate = Estimate(table[name][row], table[f"{name}_err"][row])
    return f"{estimate}{'' if table['supported'][row] else ' (not supported)'}"


def scaling_lines(points: Sequence[PointResult]) -> Iterator[tuple[str, str]]:
    """Each finding, and its value."""
    for number, point in enumerate(points):
        if table := point.tables.get("collapse"):
            lengths = f"{table['shorter_beads'][0]:,} to {table['beads'][0]:,} beads"
            yield (
                f"Point {number}: T at which ν = 1/2 from {lengths}",
                _shown(table, "ideal_temperature", 0),
            )
        if (table := point.tables.get("size_exponent")) and len(table["nu"]) == 1:
            yield (
                f"Point {number}: ν over all {table['lengths'][0]} lengths",
                _shown(table, "nu", 0),
            )


def scaling_notes(points: Sequence[PointResult]) -> list[str]:
    return [f"{finding} is {value}." for finding, value in scaling_lines(points)][:MAX_ROWS]


def scaling_panels(points: Sequence[PointResult]) -> Iterator[Panel]:
    if rows := [{"Finding": finding, "Value": value} for finding, value in scaling_lines(points)]:
        note = "The radius of gyration grows as N^ν. The temperature of ν = 1/2 tends to T_θ."
        yield Panel("Size and length", rows=rows[:MAX_ROWS], note=note)
