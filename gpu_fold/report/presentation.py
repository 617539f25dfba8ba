"""What a family of models tells the report: its quantities, its figures and its words.

A family with one table and one figure needs no more than this:

    PRESENTATION = Presentation(
        quantities={"position": Quantity("Position", "nm")},
        curves=[Chart("Density", table="profile", x="position", y="density")],
    )
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pkgutil import resolve_name
from typing import TypeAlias

from gpu_fold.results import PointResult, Table

# A caption, and the picture as SVG.
Figure: TypeAlias = tuple[str, str]
LOWEST_ENERGY = "lowest_energy"


@dataclass(frozen=True)
class Quantity:
    """How an estimate, a diagnostic or a column of a table is named on the page."""

    label: str
    unit: str = ""
    # Whether an estimate has a column in the table of points. A text is a shorter heading for it.
    headline: bool | str = False
    # Whether an estimate or diagnostic is listed beneath the picture of a point's conformation.
    fact: bool = False

    def __str__(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def called(self, label: str) -> "Quantity":
        """The same quantity under another label, if one is given."""
        return replace(self, label=label or self.label)


def plain(name: str) -> Quantity:
    """A quantity that no family describes is shown under its own name."""
    return Quantity(name, headline=True)


@dataclass(frozen=True)
class Chart:
    """Column `y` of a table against its column `x`, with a line for each point that has both.

    A column named as `y` with "_err" after it is drawn as a band. Rows with 1 in a column "burn_in"
    are hollow, and rows with 0 in a column "converged" are crossed. Rows with 0 in a column
    "supported" are dotted, and have no band.
    """

    title: str
    table: str
    x: str
    y: str
    # Replaces the label of the quantity `y`, but not its unit.
    y_label: str = ""
    # Whether each row is marked with a dot.
    marked: bool = False
    # A further column, which is drawn as a dashed line.
    dashed: str | None = None
    # Takes a point and its table, and gives the rows to draw.
    rows: Callable[[PointResult, Table], Table] | None = None
    whole_x: bool = False
    y_from_zero: bool = False
    # A chart whose values are all zero is left out, unless this is set.
    shown_if_zero: bool = False


@dataclass(frozen=True)
class Trend:
    """A chart of one estimate against the keys that a study sweeps."""

    title: str
    estimate: str
    # Replaces the label of the estimate, but not its unit.
    y_label: str = ""


@dataclass(frozen=True)
class Ranking:
    """An estimate, or LOWEST_ENERGY, by which the points of a screen can be put in order."""

    estimate: str
    lowest_first: bool = False
    # A dotted key of the study, without which this ranking does not apply.
    if_set: str | None = None
    # A diagnostic of the first point, without which it does not apply either.
    if_known: str | None = None


@dataclass(frozen=True)
class Interpolation:
    """A table of estimates between the swept values of `key`, which trends draw as a curve.

    The table has those values in `column`, and 1 in its column "warned" where they are in doubt.
    """

    key: str
    table: str
    column: str
    note: str


@dataclass(frozen=True)
class Panel:
    """A section of the page that a family fills itself. Its parts appear in this order."""

    heading: str
    # A verdict is set in bold, before the text.
    verdict: str = ""
    text: str = ""
    rows: Sequence[Mapping[str, str]] = ()
    figures: Sequence[Figure] = ()
    note: str = ""


def _nothing(*_: object) -> tuple[()]:
    return ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Presentation:
    """Every field is optional. Functions that draw are called with the report's style in force."""

    # By the name of an estimate, diagnostic or column. Headlines and facts appear in this order.
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    # Takes the points, and names the headlines that would add nothing to their table.
    redundant: Callable[[Sequence[PointResult]], Collection[str]] = _nothing
    # Titles and values that follow the facts among `quantities`.
    further_facts: Callable[[PointResult], Iterable[tuple[str, str]]] = _nothing

    # The charts of the sections Kinetics, Curves, Diagnostics and Sweep.
    kinetics: Sequence[Chart] = ()
    curves: Sequence[Chart] = ()
    diagnostics: Sequence[Chart] = ()
    trends: Sequence[Trend] = ()
    interpolation: Interpolation | None = None
    # A screen is ranked by the first of these that applies, and that some point has a value of.
    rankings: Sequence[Ranking] = ()
    # Draws any other figures of one point. They may be slow, since only a few points get them.
    maps: Callable[[PointResult], Iterable[Figure]] = _nothing
    point_panels: Callable[[PointResult], Iterable[Panel]] = _nothing
    # Takes all the points of the family.
    study_panels: Callable[[Sequence[PointResult]], Iterable[Panel]] = _nothing

    # A sentence for the name of a headline or the title of a chart, which is printed beneath it.
    # Here and in `table_notes`, "{working}" stands for the working temperature.
    notes: Mapping[str, str] = field(default_factory=dict)
    # Takes the points and the names of the headlines shown, and gives further notes on the table.
    table_notes: Callable[[Sequence[PointResult], Collection[str]], Iterable[str]] = _nothing
    # Takes the points, and gives lines to print after the table in the terminal.
    screen_notes: Callable[[Sequence[PointResult]], Iterable[str]] = _nothing
    units_note: str = ""
    curves_note: str = ""
    conformations_heading: str = "Lowest conformations and checks"
    conformations_note: str = ""
    # What `PointResult.attempts` counts.
    work: str = "attempts"


@cache
def _named(name: str | None) -> Presentation:
    found: Presentation = resolve_name(name) if name else Presentation()
    return found


def presentation_of(point: PointResult) -> Presentation:
    return _named(point._presentation)


def by_presentation(points: Iterable[PointResult]) -> dict[Presentation, list[PointResult]]:
    """The points of each family, since a sweep may mix the models of several."""
    groups: dict[Presentation, list[PointResult]] = {}
    for point in points:
        groups.setdefault(presentation_of(point), []).append(point)
    return groups


def quantity_of(name: str, points: Iterable[PointResult]) -> Quantity:
    """If the families of these points measure it in different units, it has them all."""
    known = [each.quantities[name] for each in by_presentation(points) if name in each.quantities]
    if not known:
        return plain(name)
    return replace(known[0], unit=" or ".join(sorted({each.unit for each in known} - {""})))


def sentences(parts: Iterable[str]) -> str:
    """These texts as one paragraph. A sentence that several of them have is given once."""
    each = (sentence for part in parts if part for sentence in re.split(r"(?<=\.) ", part))
    return " ".join(dict.fromkeys(each))


def counted_notes(notes: Iterable[str]) -> Iterator[str]:
    """Each distinct note of the points, which says how many it holds for unless that is all."""
    counts = Counter(notes)
    for note, count in counts.items():
        if note:
            of_some = f"In {count} of {counts.total()} points, {note[0].lower()}{note[1:]}"
            yield of_some if count < counts.total() else note
