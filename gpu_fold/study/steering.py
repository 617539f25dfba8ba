"""What a run decides at a look: to end a pilot, to lay a new ladder, to sample on, or to stop.

Each decision follows from the point's course and its samples. docs/guide/precision.md gives the
rules and their reasons.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

from gpu_fold.analysis.ladder_design import LADDER_FAULTS, are_alike, covering
from gpu_fold.errors import suggest
from gpu_fold.keys.fields import KeyedError
from gpu_fold.keys.precision import error_wanted
from gpu_fold.results import PointResult
from gpu_fold.samples import MAX_SPLIT_UNITS
from gpu_fold.study.course import Course
from gpu_fold.study.point import Point

# A run that stopped as soon as its error was small enough would stop when that error was too small
# by chance. So the error is also forecast, from the looks with these shares of the present steps.
# They have few samples in common with the present one, since burn-in drops most of theirs.
# Older looks, down to OLDEST_SHARE, steady the forecast if the checks had passed by then.
FORECAST_SHARES, OLDEST_SHARE = (1 / 8, 1 / 3), 1 / 64
# The forecast must meet the target with this many of its own relative errors to spare.
SPARE = 0.8
# No forecast is needed if an error is below its target with the confidence SURE. A forecast from
# looks that all failed their checks is much too high, and is waived at the confidence FAIRLY_SURE.
SURE, FAIRLY_SURE = 0.9999, 0.995
# Without a cap, a run gives up on its checks after PATIENCE times the steps of its first look.
PATIENCE, USUAL_CAP = 1 << 13, 10**11
# A chosen ladder that has not equilibrated is replaced after so many faulty looks in a row, and
# after LATER_COMPLAINTS more each time that sampling has already begun anew.
COMPLAINTS, LATER_COMPLAINTS, MAX_RESTARTS = 10, 2, 10


class Decision(NamedTuple):
    """Either the course goes on, or it has an `ending`. `steps` forecasts the last look."""

    course: Course
    ending: str | None = None
    steps: float = 0
    # Whether the cap on the steps will clearly come before the precision.
    out_of_reach: bool = False


def check_precision(points: Sequence[Point]) -> None:
    """Refuse an estimate that a point will not have. A result without samples lists them all."""
    kinds = {
        (type(p.request.model), p.sampler, *p.request.precision): p
        for p in points
        if p.request.precision
    }
    for point in kinds.values():
        own = point.without_pilot() if point.course.pilot else point
        known = [*own.analyse(own.method.assemble(own.job, [])).estimates]
        for name in (name for name in point.request.precision if name not in known):
            cause = f"this study gives no such estimate. {suggest(name, known)}"
            raise KeyedError(f"sampler.precision.{name}", cause)


def misses(result: PointResult, precision: Mapping[str, Any]) -> dict[str, float]:
    """The estimates that lack their precision, each with its error over the wanted one, or NaN."""
    found = {}
    for name, asked in precision.items():
        value, error = result.estimates[name]
        if not error <= (wanted := error_wanted(asked, value)):
            found[name] = error / wanted if wanted else math.nan
    return found


def _faults_ladder(result: PointResult) -> bool:
    return any(warning.code in LADDER_FAULTS for warning in result.warnings)


def _suggested(point: Point, result: PointResult) -> list[float]:
    pilot, ladder = point.pilot, result.diagnostics.get("suggested_temperatures")
    return covering(ladder, pilot.covers, pilot.limits) if pilot and ladder else []


def _anew(point: Point, result: PointResult, **changes: Any) -> Decision:
    course = point.course
    dropped = course.dropped + result.attempts
    fresh = Course(course.chosen, restarts=course.restarts + 1, dropped=dropped)
    return Decision(replace(fresh, **changes))


def _after_pilot(point: Point, result: PointResult) -> Decision:
    course, pilot, ladder = point.course, point.pilot, _suggested(point, result)
    assert pilot
    assert course.pilot
    settled = are_alike(course.proposed, ladder) and not _faults_ladder(result)
    if settled or course.pilot["steps"] >= pilot.most_steps:
        ladder = ladder or [*(course.proposed or pilot.fallback)]
        return _anew(point, result, chosen={**course.chosen, "temperatures": ladder})
    keys = {**course.pilot, "steps": 2 * course.pilot["steps"]}
    if ladder and ladder != keys.get("temperatures", ladder):
        return _anew(point, result, pilot=keys | {"temperatures": ladder}, proposed=ladder)
    return Decision(replace(course, pilot=keys, proposed=ladder))


def _steps_for(point: Point, result: PointResult, name: str) -> float:
    """The steps with which an estimate may stop. It is NaN if that cannot be told yet."""
    from scipy.special import chdtri  # SciPy would delay the start of sampling

    steps, (value, error) = point.course.steps or 0, result.estimates[name]
    wanted = error_wanted(point.request.precision[name], value)
    if not (wanted > 0 and error >= 0):
        return math.nan if error else 0
    freedom = max(result.diagnostics.get("independent_units", 0) - 1, 1)
    by_now = steps * (error / wanted) ** 2
    passed, (oldest, newest) = (point.course.passed or steps) / steps, FORECAST_SHARES
    surely = by_now * freedom / chdtri(freedom, SURE if passed <= newest else FAIRLY_SURE)
    earlier = [
        then * (known / wanted) ** 2
        for then, errors in point.course.looks
        if (oldest < then / steps or passed <= then / steps)
        and then / steps <= newest
        and (known := errors.get(name)) is not None
    ]
    # If the units are few, the jackknife splits each in two, which adds degrees of freedom.
    steadied = 2 * freedom + 1 if freedom < MAX_SPLIT_UNITS else freedom
    forecast = fmean(earlier or [math.inf]) * (1 + SPARE / math.sqrt(2 * steadied)) ** 2
    return float(min(surely, max(by_now, forecast)))


def _after_look(point: Point, result: PointResult) -> Decision:
    course, steps, job = point.course, point.course.steps or 0, point.job
    cap, short = point.request.keys.get("steps"), result.diagnostics.get("steps_needed", 0)
    limit = cap or USUAL_CAP
    needs = [_steps_for(point, result, name) for name in point.request.precision]
    needed, unknown = max([0, *filter(math.isfinite, needs)]), any(map(math.isnan, needs))
    if steps != job.look_after(steps - 1) and steps < limit:  # a cap has been raised
        return Decision(replace(course, steps=min(job.look_after(steps), limit)))
    faulty = _faults_ladder(result) and point.pilot
    complaints = (course.complaints + 1) * bool(faulty)
    proven = complaints >= (COMPLAINTS + LATER_COMPLAINTS * course.restarts if short else 2)
    if proven and course.restarts < MAX_RESTARTS:
        ladder = _suggested(point, result)
        if ladder and ladder != course.chosen["temperatures"]:
            return _anew(point, result, chosen={**course.chosen, "temperatures": ladder})
    absent = [name for name in point.request.precision if math.isnan(result.estimates[name].value)]
    last_errors = course.looks[-1][1] if course.looks else dict.fromkeys(absent, 0)
    if not (short or needed > steps or complaints == 1):
        if not unknown:
            return Decision(course, "precision")
        if absent and all(last_errors.get(name) is None for name in absent):
            return Decision(course, "no_estimate")
    if steps >= limit:
        return Decision(course, "steps")
    if not cap and (short or unknown) and steps >= PATIENCE * job.first_look:
        return Decision(course, "patience")
    errors = {name: e if math.isfinite(e) else None for name, (_, e) in result.estimates.items()}
    following = min(job.look_after(steps), limit)
    looks = [look for look in course.looks if look[0] > OLDEST_SHARE * following]
    course = replace(
        course,
        steps=following,
        looks=[*looks, (steps, errors)],
        passed=course.passed or (None if short else steps),
        complaints=complaints,
    )
    last = job.look_after(math.ceil(min(max(needed, short), USUAL_CAP)) - 1)
    hopeless = any(
        steps * r**2 > 2 * limit for r in misses(result, point.request.precision).values()
    )
    return Decision(course, None, min(max(last, following), limit), hopeless and not short)


def _after_search(point: Point, result: PointResult) -> Decision:
    course, steps, job = point.course, point.course.steps or 0, point.job
    limit = point.request.keys.get("steps") or USUAL_CAP
    is_look = steps == job.look_after(steps - 1)  # else it was a cap, which has been raised
    if result.diagnostics["reached"] and (is_look or steps >= limit):
        return Decision(course, "goal")
    if steps >= limit:
        return Decision(course, "steps")
    return Decision(replace(course, steps=min(job.look_after(steps), limit)))


def decide(point: Point, result: PointResult) -> Decision:
    """The decision about an open point, given the complete result of its present job."""
    if point.course.pilot:
        return _after_pilot(point, result)
    return (_after_look if point.request.precision else _after_search)(point, result)
