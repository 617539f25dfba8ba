"""Advice with numbers: the `--set` that should cure a warning, and one warning for each code."""

import json
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

from gpu_fold.analysis.ladder_design import LADDER_FAULTS, design_ladder
from gpu_fold.results import Caveat, PointResult
from gpu_fold.samples import Samples

# A run that fails a check has usually misjudged by how much, so the advice is this many times what
# its own figures ask for. It never goes beyond MAX_FACTOR, since so short a run can tell no more.
MARGIN, LEAST_FACTOR, MAX_FACTOR = 1.5, 2, 100
# The factor for a failure that does not say by how much, such as a drift.
UNKNOWN_FACTOR = 3


class Shortfall(Caveat):
    """A warning that a run of `factor` times the steps should cure. `advised` adds that advice."""

    factor: float

    def __new__(cls, code: str, message: str, factor: float = UNKNOWN_FACTOR) -> Self:
        made = super().__new__(cls, code, message)
        made.factor = factor
        return made


def short_by(seen: float, needed: float) -> float:
    """The factor on the steps that would bring a count of events up to what is needed."""
    return needed / max(seen, 1)


def rounded_up(value: float) -> int:
    """To two digits, as a user would type it."""
    unit = 10 ** max(len(str(math.ceil(value))) - 2, 0)
    return int(math.ceil(value / unit) * unit)


def typed(value: Any) -> str:
    """A value as TOML, without spaces."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={typed(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(typed, value))}]"
    if isinstance(value, int) and value >= 10_000 and value == rounded_up(value):
        return f"{value:.1e}".replace(".0e", "e").replace("e+0", "e").replace("e+", "e")
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value)


def setting(key: str, value: Any) -> str:
    """The option that sets a key of the study, as a shell takes it."""
    text = f"{key}={value if isinstance(value, str) else typed(value)}"
    return f"--set '{text}'" if isinstance(value, dict | list | tuple) else f"--set {text}"


def _by_code(warnings: Iterable[Caveat]) -> dict[str, list[Caveat]]:
    groups: dict[str, list[Caveat]] = {}
    for warning in warnings:
        groups.setdefault(warning.code, []).append(warning)
    return groups


# The words that open a warning which joins several findings.
_OPENINGS = {"not_equilibrated": "Not equilibrated.", "too_shallow": "The run is too shallow."}


def _ladders(point: PointResult) -> tuple[list[float], str]:
    """The ladder that suits the point's C_V, and advice that also keeps the range of its own."""
    curves, rungs = point.tables.get("curves", {}), point.tables.get("ladder", {})
    if not len(curves.get("heat_capacity", ())):
        return [], ""
    curve = curves["temperature"], curves["heat_capacity"]
    reach = [point.diagnostics["melts_at"]] if "melts_at" in point.diagnostics else []
    wider, faults = [], {warning.code for warning in point.warnings} & {*LADDER_FAULTS}
    if faults and rungs and len(own := rungs["temperature"]):
        wider = design_ladder(*curve, [*own[[0, -1]], *reach], faults != {"overlap_gap"})
    advice = f"Try {setting('sampler.temperatures', wider)}, in a new folder." if wider else ""
    return design_ladder(*curve, reach), advice


def advised(point: PointResult, samples: Samples) -> PointResult:
    """The point with one warning for each code, and with the steps that its shortfalls ask for.

    All shortfalls name the same number, which is also the diagnostic `steps_needed`.
    """
    factors = [each.factor for each in point.warnings if isinstance(each, Shortfall)]
    (ladder, other_ladder), cure = _ladders(point), ""
    facts = {**point.diagnostics, **({"suggested_temperatures": ladder} if ladder else {})}
    if factors:
        factor = min(max(MARGIN * max(factors), LEAST_FACTOR), MAX_FACTOR)
        needed = rounded_up(factor * samples.steps_asked)
        facts, cure = {**facts, "steps_needed": needed}, f"Try {setting('sampler.steps', needed)}."
        cure = cure if point.complete else "The rest of the run may cure this."
        if other_ladder and any(each.code == "overlap_gap" for each in point.warnings):
            cure = f"Close the gap in the ladder first, since more steps may not cure this. {cure}"
    warnings = []
    for code, alike in _by_code(point.warnings).items():
        cures = [cure] * any(isinstance(each, Shortfall) for each in alike)
        cures += [other_ladder] * (code in LADDER_FAULTS)
        parts = dict.fromkeys([_OPENINGS.get(code), *(each.message for each in alike), *cures])
        warnings.append(Caveat(code, " ".join(filter(None, parts))))
    return replace(point, warnings=warnings, diagnostics=facts)
