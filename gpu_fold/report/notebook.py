"""What Jupyter shows for results: the head of the report."""

import math
from itertools import chain, islice

from gpu_fold.families.binding.report.charts import draw_binding
from gpu_fold.report import charts
from gpu_fold.report.figures import COLOURS
from gpu_fold.report.overview import label, notices, overview, spread
from gpu_fold.report.page import data_url, template
from gpu_fold.report.picture import draw_conformation
from gpu_fold.results import Results, Structure

MAX_ROWS, MAX_CHARTS = 30, 2


def results_html(results: Results, numbered: bool = True) -> str:
    shown = [results.points[number] for number in spread(len(results.points), len(COLOURS))]
    header, rows = overview(results, MAX_ROWS)
    drawn = charts.draw_charts(charts.THERMODYNAMICS + charts.KINETICS, shown)
    return template("notebook.html").render(
        numbered=numbered,
        notices=notices(results),
        header=header[not numbered :],
        rows=[row[not numbered :] for row in rows],
        points=len(results.points),
        legend=list(zip((label(point.parameters) for point in shown), COLOURS, strict=False)),
        charts=list(
            islice(chain(draw_binding(results.points if numbered else []), drawn), MAX_CHARTS)
        ),
    )


def conformation_html(conformation: Structure) -> str:
    energy = "" if math.isnan(conformation.energy) else f"<br>E = {conformation.energy:g}"
    return (
        f'<img alt="A conformation" style="height: 280px; background: white" '
        f'src="{data_url(draw_conformation(conformation))}">{energy}'
    )
