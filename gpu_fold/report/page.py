"""report.html: one page that needs no other file and no network."""

import base64
import json
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from gpu_fold.io.tables import replacing
from gpu_fold.models.lattice import steps_of
from gpu_fold.report import charts
from gpu_fold.report.overview import effort, label, notices, overview, show
from gpu_fold.report.picture import draw_conformation
from gpu_fold.results import PointResult, Results

MAX_ROWS = 500


def _data_url(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def _card(number: int, point: PointResult, colour: str) -> dict[str, Any]:
    card = {"number": number, "label": label(point.parameters), "colour": colour, "point": point}
    if lowest := point.lowest_conformation:
        first, second = lowest.coordinates[lowest.native_contacts.T]
        formed = np.abs(first - second).sum(axis=1) == 1
        card["picture"] = draw_conformation(lowest)
        card["steps"] = steps_of(np.diff(lowest.coordinates, axis=0))
        card["contacts"] = f"{formed.sum()} of {len(formed)}"
    return card


def write_report(results: Results, path: Path) -> None:
    count = len(results.points)
    numbers = (
        np.linspace(0, count - 1, min(count, len(charts.COLOURS))).round().astype(int).tolist()
    )
    shown = [results.points[number] for number in numbers]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gpu_fold.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(data_url=_data_url, show=show)
    header, rows = overview(results, MAX_ROWS)
    page = environment.get_template("page.html").render(
        results=results,
        effort=effort(results),
        notices=notices(results),
        header=header,
        rows=rows,
        cards=[_card(*parts) for parts in zip(numbers, shown, charts.COLOURS, strict=False)],
        curves=[
            *charts.draw_charts(charts.THERMODYNAMICS, shown),
            *charts.draw_sweep(results.points),
        ],
        diagnostics=list(charts.draw_charts(charts.DIAGNOSTICS, shown)),
        study=json.dumps(results.study, indent=2, ensure_ascii=False),
    )
    with replacing(path) as file:
        file.write(page)
