"""What Jupyter shows for results: the head of the report."""

import math
from itertools import chain, islice

from gpu_fold.report.charts import draw_charts, support_note
from gpu_fold.report.figures import COLOURS
from gpu_fold.report.overview import label, notices, overview, spread
from gpu_fold.report.page import study_panels
from gpu_fold.report.presentation import by_presentation
from gpu_fold.report.rank_plots import rank_plots
from gpu_fold.report.ranking import rank
from gpu_fold.report.templates import data_url, template
from gpu_fold.results import PointResult, Results, Structure

MAX_ROWS, MAX_CHARTS = 30, 2


def _results_html(results: Results, numbered: bool) -> str:
    """A point on its own is not `numbered`, and lacks the figures that compare points."""
    shown = [results.points[number] for number in spread(len(results.points), len(COLOURS))]
    header, rows = overview(results, MAX_ROWS, ranked := rank(results))
    panels = study_panels(results.points) if numbered else []
    charts = [c for family in by_presentation(shown) for c in (*family.curves, *family.kinetics)]
    figures = chain(*(panel.figures for panel in panels), draw_charts(charts, shown))
    if ranked:
        shown, figures = [], chain(rank_plots(ranked, results.points))
    return template("notebook.html").render(
        numbered=numbered,
        notices=notices(results),
        header=header[not numbered :],
        rows=[row[not numbered :] for row in rows],
        points=len(results.points),
        max_rows=MAX_ROWS,
        ranking=ranked.summary() if ranked else "",
        legend=list(zip((label(point.parameters) for point in shown), COLOURS, strict=False)),
        charts=list(islice(figures, MAX_CHARTS)),
        note=support_note(charts[:MAX_CHARTS], shown),
    )


def _conformation_html(conformation: Structure) -> str:
    energy = "" if math.isnan(conformation.energy) else f"<br>E = {conformation.energy:g}"
    return (
        f'<img alt="A conformation" style="height: 280px; background: white" '
        f'src="{data_url(conformation._picture())}">{energy}'
    )


def notebook_html(shown: Results | PointResult | Structure) -> str:
    if isinstance(shown, Results):
        return _results_html(shown, numbered=True)
    if isinstance(shown, PointResult):
        return _results_html(Results("", {}, [shown], "", 0, {}), numbered=False)
    return _conformation_html(shown)
