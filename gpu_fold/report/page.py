"""report.html: one page that needs no other file and no network."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import matplotlib as mpl

from gpu_fold.report.charts import draw_charts, support_note
from gpu_fold.report.figures import COLOURS, MAP_STYLE, STYLE
from gpu_fold.report.overview import (
    decisions,
    effort,
    headlines,
    label,
    listed_points,
    notices,
    overview,
    spread,
)
from gpu_fold.report.presentation import (
    Chart,
    Figure,
    Panel,
    Presentation,
    by_presentation,
    presentation_of,
    sentences,
)
from gpu_fold.report.rank_plots import rank_plots
from gpu_fold.report.ranking import Ranked, rank
from gpu_fold.report.sweep import sweep_panel
from gpu_fold.report.templates import template
from gpu_fold.results import PointResult, Results
from gpu_fold.storage.durable import replacing

MAX_ROWS = 500
# The number of points that get their maps, which are slow to draw.
MAX_MAPPED = 4
# A screen of more points than this gets a brief page, with these many rows, points and curves.
LARGE_SCREEN = 100
BRIEF_ROWS, BRIEF_POINTS, BRIEF_CHARTS = 32, 3, 1
# A longer list in the study is cut short.
MAX_STUDY_VALUES = 100


@dataclass(frozen=True)
class _Card:
    """What the page shows of one point on its own."""

    number: int
    label: str
    colour: str
    panels: Sequence[Panel]
    maps: Sequence[Figure]
    # These are empty if the point has no conformation.
    picture: str = ""
    facts: Sequence[tuple[str, str]] = ()
    caption: str = ""


def _facts(point: PointResult) -> Iterator[tuple[str, str]]:
    presentation, known = presentation_of(point), {**point.estimates, **point.diagnostics}
    for name, quantity in presentation.quantities.items():
        if quantity.fact and name in known:
            form = {int: ",", float: ".2g"}.get(type(known[name]))
            yield str(quantity), format(known[name], form) if form else str(known[name]) or "none"
    yield from presentation.further_facts(point)


def _card(number: int, point: PointResult, colour: str, mapped: bool, brief: bool) -> _Card:
    presentation = presentation_of(point)
    with mpl.rc_context(MAP_STYLE):
        panels = [] if brief else list(presentation.point_panels(point))
        maps = list(presentation.maps(point)) if mapped else []
    parts = number, label(point.parameters), colour, panels, maps
    if (lowest := point.lowest_conformation) is None:
        return _Card(*parts)
    return _Card(*parts, lowest._picture(), [*lowest._facts(), *_facts(point)], lowest._caption())


def _by_heading(cards: Iterable[_Card]) -> dict[str, list[tuple[_Card, Panel]]]:
    """The panels of single points. Those with the same heading share a section."""
    sections: dict[str, list[tuple[_Card, Panel]]] = {}
    for card in cards:
        for panel in card.panels:
            sections.setdefault(panel.heading, []).append((card, panel))
    return sections


def study_panels(points: Sequence[PointResult]) -> list[Panel]:
    with mpl.rc_context(STYLE):
        groups = by_presentation(points).items()
        return [panel for family, own in groups for panel in family.study_panels(own)]


def _notes_on(shown: Collection[str], families: Iterable[Presentation]) -> list[str]:
    return [note for family in families for name, note in family.notes.items() if name in shown]


def _table_note(points: Sequence[PointResult]) -> str:
    """What explains the table of points."""
    families, shown = by_presentation(points), headlines(points)
    notes = _notes_on(shown, families)
    notes += [note for family, own in families.items() for note in family.table_notes(own, shown)]
    notes += ["Errors and bands are one standard error.", *(each.units_note for each in families)]
    working: set[Any] = {point.diagnostics.get("working_temperature") for point in points}
    temperatures = " or ".join(f"{value:g}" for value in sorted(working - {None}))
    return sentences(notes).replace("{working}", temperatures)


def _chart_panel(
    heading: str,
    charts: list[Chart],
    points: Sequence[PointResult],
    most: int | None,
    closing: Iterable[str] = (),
) -> Panel:
    figures = list(islice(draw_charts(charts, points), most))
    titles = [title for title, _ in figures]
    notes = _notes_on(titles, by_presentation(points))
    notes.append(support_note((chart for chart in charts if chart.title in titles), points))
    return Panel(heading, figures=figures, note=sentences([*notes, *closing]))


def _abridged(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _abridged(part) for key, part in value.items()}
    if isinstance(value, list) and len(value) > MAX_STUDY_VALUES:
        return [*map(_abridged, value[:3]), f"and {len(value) - 3:,} more, in results.h5"]
    if isinstance(value, str) and len(value) > 2000:
        return f"{value[:2000]}..."
    return list(map(_abridged, value)) if isinstance(value, list) else value


def _drawn_points(results: Results, ranked: Ranked | None, most: int) -> list[int]:
    """The numbers of the points that get curves: evenly spread, or a screen's best and its last."""
    if not ranked:
        return spread(len(results.points), most)
    order = list(ranked.ranks) if len(ranked.ranks) >= most else [*ranked.ranks, *ranked.unranked]
    return order if len(order) <= most else [*order[: most - 1], order[-1]]


def write_report(results: Results, path: Path) -> None:
    ranked = rank(results)
    brief = bool(ranked) and len(results.points) > LARGE_SCREEN
    max_rows, most_charts = (BRIEF_ROWS, BRIEF_CHARTS) if brief else (MAX_ROWS, None)
    numbers = _drawn_points(results, ranked, BRIEF_POINTS if brief else len(COLOURS))
    shown = [results.points[number] for number in numbers]
    mapped = [numbers[place] for place in spread(len(numbers), 0 if brief else MAX_MAPPED)]
    families = by_presentation(shown)
    pictured = by_presentation(point for point in shown if point.best_conformations)
    cards = [
        _card(number, point, colour, number in mapped, brief)
        for number, point, colour in zip(numbers, shown, COLOURS, strict=False)
    ]
    header, rows = overview(results, max_rows, ranked)
    listed = [results.points[number] for number in listed_points(results, ranked, max_rows)]
    page = template("page.html").render(
        results=results,
        effort=" ".join([effort(results), *decisions(results)]),
        notices=notices(results),
        header=header,
        rows=rows,
        listed=len(listed),
        ranking=ranked
        and Panel("", text=ranked.summary(), figures=rank_plots(ranked, results.points)),
        table_note=_table_note(listed),
        max_rows=MAX_ROWS,
        study_panels=[*study_panels(results.points), *sweep_panel(results, screen=bool(ranked))],
        point_panels=_by_heading(cards),
        cards=cards,
        kinetics=_chart_panel(
            "Kinetics", [c for each in families for c in each.kinetics], shown, most_charts
        ),
        curves=_chart_panel(
            "Curves",
            [chart for each in families for chart in each.curves],
            shown,
            most_charts,
            (each.curves_note for each in families),
        ),
        diagnostics=_chart_panel(
            "Diagnostics",
            [chart for each in families for chart in each.diagnostics],
            shown,
            0 if brief else None,
        ),
        conformations_heading=next((each.conformations_heading for each in pictured), ""),
        conformations_note=sentences(each.conformations_note for each in pictured),
        study=json.dumps(_abridged(results.study), indent=2, ensure_ascii=False),
    )
    with replacing(path) as file:
        file.write(page)
