"""The table and the warnings that are printed at the end of a run."""

import sys
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from gpu_fold.report.overview import decisions, effort, notices, overview
from gpu_fold.report.presentation import by_presentation
from gpu_fold.report.ranking import rank
from gpu_fold.results import Results

MAX_ROWS, MAX_RANKED_ROWS = 50, 16
LOG_WIDTH = 1000


def print_results(results: Results, folder: Path) -> None:
    width = None if sys.stdout.isatty() else LOG_WIDTH
    console = Console(width=width, markup=False, highlight=False, emoji=False)
    most = MAX_RANKED_ROWS if (ranked := rank(results)) else MAX_ROWS
    header, rows = overview(results, most, ranked)
    columns = (
        Column(name, overflow="fold", no_wrap="±" in "".join(cells))
        for name, *cells in zip(header, *rows, strict=True)
    )
    table = Table(*columns, box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*row[:-1], Text(row[-1], "green" if row[-1] == "passed" else "yellow"))
    console.print(table)
    if ranked:
        console.print(ranked.summary())
    if len(results.points) > most:
        console.print(f"points.csv has all {len(results.points):,} points.")
    for notice in notices(results):
        console.print(Text.assemble((f"Warning, {notice.points}: ", "bold yellow"), notice.message))
    for family, points in by_presentation(results.points).items():
        for note in family.screen_notes(points):
            console.print(note)
    for line in [*decisions(results), effort(results)]:
        console.print(line)
    console.print(f"Report: {folder / 'report.html'}", soft_wrap=True)
