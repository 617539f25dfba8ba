"""Folding and unfolding rates side by side, and the phi-values of mutants (Fersht et al. 1992)."""

import math
from collections import ChainMap, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_fold.results import Estimate, PointResult, Table

EVENTS = ("folding", "unfolding")
# Points that differ only in these keys lie on one chevron.
_ALONG_CHEVRON = (
    "name",
    "sampler",
    *(f"sampler.{key}" for key in ("kind", "temperature", "start", "steps", "runs", "warm_up")),
    *(f"sampler.{key}" for key in ("conformations", "stop_at_q")),
)
MUTATED = ("model.sequence", "model.contacts")
# A phi-value is supported if the mutation changes the stability by this many standard errors.
MIN_ERRORS = 5


def series_of(point: PointResult, apart_from: Collection[str] = ()) -> dict[str, Any]:
    """The swept values that all points of a chevron share."""
    skipped = {*_ALONG_CHEVRON, *apart_from}
    return {key: value for key, value in point.parameters.items() if key not in skipped}


def _row(temperature: float, sides: dict[str, PointResult]) -> dict[str, float]:
    rates = [sides[e].estimates[f"{e}_rate"] if e in sides else Estimate() for e in EVENTS]
    (folding, folding_err), (unfolding, unfolding_err) = rates
    return {
        "temperature": temperature,
        "folding_rate": folding,
        "folding_rate_err": folding_err,
        "unfolding_rate": unfolding,
        "unfolding_rate_err": unfolding_err,
        "relaxation_rate": folding + unfolding,
        "relaxation_rate_err": np.hypot(folding_err, unfolding_err),
        "stability": temperature * np.log(folding / unfolding),
        "stability_err": temperature * np.hypot(folding_err / folding, unfolding_err / unfolding),
        "warned": any(point.warnings for point in sides.values()),
    }


def _phi(row: dict[str, float], wild: dict[str, float]) -> dict[str, float]:
    """phi = change of ln k_f over change of ln (k_f / k_u). The four rates are independent."""
    names = [f"{event}_rate" for event in EVENTS]
    faster, looser = (np.log(row[name] / wild[name]) for name in names)
    errors = [math.hypot(row[f"{n}_err"] / row[n], wild[f"{n}_err"] / wild[n]) for n in names]
    with np.errstate(divide="ignore", invalid="ignore"):
        change = faster - looser
        return {
            "phi": faster / change,
            "phi_err": np.hypot(looser * errors[0], faster * errors[1]) / change**2,
            "phi_supported": abs(change) > MIN_ERRORS * math.hypot(*errors),
        }


def with_chevrons(points: Sequence[PointResult]) -> list[PointResult]:
    """If runs go both ways, give the first point at each temperature a row of the table `chevron`.

    The first sequence of a sweep is the wild type of the others.
    """
    found: dict[tuple[str, float], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, point in enumerate(points):
        if (event := point.diagnostics.get("event")) in EVENTS:
            found[str(series_of(point)), point.diagnostics["temperature"]][event].append(number)
    if {event for sides in found.values() for event in sides} != {*EVENTS}:
        return list(points)
    compared, wild_types = list(points), dict[tuple[str, float], dict[str, float]]()
    mutated = len({series for series, _ in found}) > 1 and any(
        k in points[0].parameters for k in MUTATED
    )
    for (_, temperature), sides in found.items():
        if max(map(len, sides.values())) > 1:  # two points would claim the same rate
            continue
        first = min(numbers[0] for numbers in sides.values())
        row = _row(temperature, {event: points[number] for event, (number,) in sides.items()})
        if mutated:
            key = str(series_of(points[first], MUTATED)), temperature
            row |= _phi(row, wild_types.setdefault(key, row))
        table: Table = {name: np.array([value + 0]) for name, value in row.items()}
        tables: Any = ChainMap({"chevron": table}, points[first].tables)  # type: ignore[arg-type]
        compared[first] = replace(points[first], tables=tables)
    return compared
