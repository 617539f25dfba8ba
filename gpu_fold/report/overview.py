"""The table of points and the list of warnings, for the screen and the page alike."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import starmap
from typing import Any

from gpu_fold.analysis.advice import typed
from gpu_fold.readers.study_text import CHAIN_KEYS, NAME
from gpu_fold.report.presentation import by_presentation, plain
from gpu_fold.report.ranking import Ranked
from gpu_fold.results import PointResult, Results

MAX_VALUE_LENGTH = 32
MAX_LISTED_POINTS = 12
MAX_DECISIONS = 8


def show(value: Any) -> str:
    if isinstance(value, list) and len(value) == 1:
        return show(value[0])
    if isinstance(value, float):
        return "none" if math.isnan(value) else f"{value:g}"
    if value == {}:
        return "bulk"
    text = " ".join(map(show, value.values())) if isinstance(value, Mapping) else str(value)
    return _printable(
        text if len(text) <= MAX_VALUE_LENGTH else f"{text[: MAX_VALUE_LENGTH - 3]}..."
    )


def _printable(text: str) -> str:
    """Without control characters, which a terminal would obey and an SVG file cannot hold."""
    return "".join(each if each.isprintable() else " " for each in text)


def _show_parameter(key: str, value: Any) -> str:
    """A long name keeps its end too, since that is often where names differ."""
    if key == NAME and len(value) > MAX_VALUE_LENGTH:
        half = (MAX_VALUE_LENGTH - 3) // 2
        value = f"{value[:half]}...{value[-half:]}"
    return show(value)


def short_name(parameters: Mapping[str, Any]) -> str:
    """What stands for a point of a screen: its name, or else its chain."""
    keys = [NAME] if NAME in parameters else [key for key in CHAIN_KEYS if key in parameters]
    return " / ".join(_show_parameter(key, parameters[key]) for key in keys)


def spread(count: int, most: int) -> list[int]:
    """The indices of up to `most` of `count` items, evenly spaced from the first to the last."""
    shown = min(count, most)
    return [round(k * (count - 1) / max(shown - 1, 1)) for k in range(shown)]


def short_key(key: str) -> str:
    return key.partition(".")[2] or key


def label(parameters: Mapping[str, Any]) -> str:
    """A name stands for its chain."""
    shown = (key for key in parameters if not (NAME in parameters and key in CHAIN_KEYS))
    return ", ".join(f"{short_key(key)} = {_show_parameter(key, parameters[key])}" for key in shown)


def _cells(name: str, points: Sequence[PointResult]) -> list[str]:
    return [
        str(point.estimates.get(name, "none"))
        + " (unsupported)" * (name in point.diagnostics.get("unsupported", ()))
        for point in points
    ]


def _has_thermodynamics(points: Sequence[PointResult]) -> bool:
    """Such points ought to have a T_m and a lowest energy, so it is shown if they have none."""
    return any("thermodynamics" in point.tables for point in points)


def headlines(points: Sequence[PointResult]) -> dict[str, str]:
    """The estimates that have a column in the table of these points, with their headings."""
    found: dict[str, str] = {}
    expected = ("melting_temperature",) if _has_thermodynamics(points) else ()
    for family, own in by_presentation(points).items():
        estimated = dict.fromkeys(name for point in own for name in point.estimates)
        unlisted = {name: plain(name) for name in estimated if name not in family.quantities}
        wanted = estimated.keys() - family.redundant(own)
        for name, quantity in {**family.quantities, **unlisted}.items():
            if not (quantity.headline and name in wanted):
                continue
            if name in expected or set(_cells(name, own)) != {"none"}:
                short = quantity.headline
                found.setdefault(name, short if isinstance(short, str) else str(quantity))
    return found


def _table(results: Results, numbers: Sequence[int]) -> tuple[list[str], list[list[str]]]:
    swept = map(short_key, results.points[0].parameters)
    points = [results.points[number] for number in numbers]
    columns = [(heading, _cells(name, points)) for name, heading in headlines(points).items()]
    if any(point.category for point in points):
        columns.append(("category", [point.category or "none" for point in points]))
    if _has_thermodynamics(points) or not all(math.isnan(p.lowest_energy) for p in points):
        columns.append(("lowest E", [show(point.lowest_energy) for point in points]))
    rows = [
        [
            str(number),
            *starmap(_show_parameter, point.parameters.items()),
            *(cells[place] for _, cells in columns),
            ", ".join(caveat.code.replace("_", " ") for caveat in point.warnings) or "passed",
        ]
        for place, (number, point) in enumerate(zip(numbers, points, strict=True))
    ]
    return ["point", *swept, *(heading for heading, _ in columns), "checks"], rows


def listed_points(results: Results, ranked: Ranked | None, max_rows: int) -> list[int]:
    """The numbers of the points in the table: the first ones, or those chosen from a screen."""
    if ranked:
        return [number for number in ranked.selection(max_rows) if number is not None]
    return list(range(min(len(results.points), max_rows)))


def overview(
    results: Results, max_rows: int, ranked: Ranked | None = None
) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the table of points. The last cell of a row is its checks."""
    header, rows = _table(results, listed_points(results, ranked, max_rows))
    if not ranked:
        return header, rows
    following, gap = iter(rows), ["...", *[""] * len(header)]
    return ["rank", *header], [
        gap if number is None else [str(ranked.ranks.get(number, "unranked")), *next(following)]
        for number in ranked.selection(max_rows)
    ]


@dataclass(frozen=True)
class Notice:
    points: str
    message: str


def _listed(numbers: Sequence[int]) -> str:
    listed = ", ".join(map(str, numbers[:MAX_LISTED_POINTS]))
    if len(numbers) > MAX_LISTED_POINTS:
        listed += f" and {len(numbers) - MAX_LISTED_POINTS:,} more"
    return f"point{'s' * (len(numbers) > 1)} {listed}"


def notices(results: Results) -> list[Notice]:
    """Each distinct warning, with the points that have it.

    If the warnings of one code have many different messages, only the first of them is given.
    """
    by_code: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, point in enumerate(results.points):
        for code, message in point.warnings:
            by_code[code][message].append(number)
    found = []
    for wordings in by_code.values():
        if len(wordings) > 4:
            message, (first, *_) = next(iter(wordings.items()))
            numbers = sorted(number for group in wordings.values() for number in group)
            wordings = {f"{message} (These figures are from point {first}.)": numbers}
        for message, numbers in wordings.items():
            found.append(Notice(_listed(numbers), message))
    return found


def decisions(results: Results) -> list[str]:
    """What the product chose for the points, and where those with a precision stopped."""
    groups: dict[str, list[int]] = defaultdict(list)
    for number, point in enumerate(results.points):
        facts = point.diagnostics
        chosen = ", ".join(
            f"{key} = {typed(each)}" for key, each in facts.get("chosen", {}).items()
        )
        parts = [f"the product chose {chosen}"] * bool(chosen)
        if facts.get("stopped_by") == "precision":
            parts.append(f"the precision was reached after {facts['steps']:,} steps")
        if parts:
            groups[", and ".join(parts)].append(number)
    lines = [f"For {_listed(numbers)} {text}." for text, numbers in groups.items()]
    rest = "summary.json has the choices and the steps of the other points."
    return lines if len(lines) <= MAX_DECISIONS else [*lines[:MAX_DECISIONS], rest]


def effort(results: Results) -> str:
    rate = results.attempts / max(results.sampling_seconds, 1e-9)
    pace = f"{rate / 1e6:,.1f} M/s" if rate >= 1e4 else f"{rate:,.0f}/s"
    units = {family.work for family in by_presentation(results.points)}
    unit = units.pop() if len(units) == 1 else "attempts"
    if not results.complete:  # some sampled points may still await their analysis
        spent = f"{results.sampling_seconds:,.1f} s on {results.backend}"
        return f"These results rest on {results.attempts:.3g} {unit}. Sampling has taken {spent}."
    return (
        f"{results.attempts:.3g} {unit} in {results.sampling_seconds:,.1f} s of sampling "
        f"({pace}) on {results.backend}."
    )
