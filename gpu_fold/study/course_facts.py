"""What a result says of its point's course: the choices, why it stopped, and any warning."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from gpu_fold.analysis.advice import rounded_up, setting
from gpu_fold.results import Caveat, PointResult
from gpu_fold.study.point import Point
from gpu_fold.study.steering import decide, misses

# The diagnostics that tell of a point's course.
COURSE_FACTS = ("chosen", "dropped_attempts", "precision", "steps", "stopped_by")


def course_facts(point: Point, result: PointResult) -> dict[str, Any]:
    """The COURSE_FACTS of a point. `stopped_by` is None as long as its run is to go on."""
    course, precision = point.course, point.request.precision
    facts: dict[str, Any] = {"chosen": dict(course.chosen)} if course.chosen else {}
    facts |= {"dropped_attempts": course.dropped} if course.dropped else {}
    if course.pilot:
        return facts | {"stopped_by": None}
    if course.steps:
        ending = decide(point, result).ending if result.complete else None
        facts |= {"precision": dict(precision)} if precision else {}
        facts |= {"steps": course.steps, "stopped_by": ending}
    elif result.complete and misses(result, precision):  # an enumeration was chosen
        facts |= {"precision": dict(precision), "stopped_by": "no_estimate"}
    return facts


def _ending_warnings(result: PointResult, facts: Mapping[str, Any]) -> Iterable[Caveat]:
    missed = misses(result, precision := facts.get("precision", {}))
    if not (steps := facts.get("steps")):
        message = f"Every conformation was counted, and this system has no {' or '.join(missed)}."
        yield Caveat("precision_not_reached", f"{message} No sampler would give it.")
    elif missed:
        seen = (
            f"{name} is {result.estimates[name]}, where an error of {precision[name]} was asked for"
            for name in missed
        )
        message = f"After {steps:,} steps, {'; and '.join(seen)}."
        if ratios := [*filter(math.isfinite, missed.values())]:
            needed = rounded_up(2 * steps * max(ratios) ** 2)
            needed = max(needed, result.diagnostics.get("steps_needed", 0))
            message += f" Try {setting('sampler.steps', needed)}, which raises the cap."
        elif facts["stopped_by"] == "no_estimate":
            message += " More steps would not give this estimate."
            if "ladder" in result.tables:
                message += (
                    " A ladder has it only if sampler.temperatures spans the temperature that it "
                    "belongs to, which for an average is sampler.working_temperature."
                )
        yield Caveat("precision_not_reached", message)


def with_course(result: PointResult, facts: Mapping[str, Any]) -> PointResult:
    """The result with these COURSE_FACTS, and with the warnings that follow from them."""
    if not facts:
        return result
    result = replace(result, diagnostics={**result.diagnostics, **facts})
    if "stopped_by" not in facts:
        return result
    if facts["stopped_by"]:
        return replace(result, warnings=[*result.warnings, *_ending_warnings(result, facts)])
    when = "in the pilot that chooses its ladder, so any figures are the pilot's"
    if "steps" in facts:
        aim = "precision and passed its checks" if "precision" in facts else "goal"
        when = f"before it had reached its {aim}"
    stopped = Caveat("incomplete", f"Stopped early, {when}. The same command goes on.")
    # A pilot's advice is for its own keys, and not for the study's.
    others = (w for w in result.warnings if w.code != stopped.code and "steps" in facts)
    return replace(result, complete=False, warnings=[stopped, *others])
