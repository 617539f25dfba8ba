"""The looks of a run at all its open points, and what it tells the user about them."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from gpu_fold.analysis.advice import typed
from gpu_fold.results import PointResult
from gpu_fold.runner.forecast import clock
from gpu_fold.runner.progress import Progress
from gpu_fold.study.course import Course
from gpu_fold.study.point import Point
from gpu_fold.study.steering import Decision, decide, misses

MAX_LINES = 8
# The first looks follow each other within moments, and are not all reported.
QUIET_SECONDS = 2.0


def choice_lines(points: Sequence[Point], numbers: Sequence[int] | None = None) -> Iterator[str]:
    """What the product has chosen for the points of these numbers, by default for all."""
    groups: dict[str, list[int]] = {}
    for number in range(len(points)) if numbers is None else numbers:
        course = points[number].course
        keys = [f"{key} = {typed(value)}" for key, value in course.chosen.items()]
        if keys := keys + ["temperatures by a pilot run"] * bool(course.pilot):
            groups.setdefault(", ".join(keys), []).append(number)
    for text, (first, *others) in [*groups.items()][:MAX_LINES]:
        whom = f" for point {first}" + f" and {len(others):,} more" * bool(others)
        yield f"Chosen{whom * (len(others) + 1 < len(points))}: {text}."
    if len(groups) > MAX_LINES:
        yield "summary.json will have the choices for all points."


def _attempts_beyond(point: Point, decision: Decision) -> int:
    """The attempts that are forecast after the point's next look, in proportion to its present."""
    if not (decision.steps and point.course.steps and decision.course.steps):
        return 0
    share = (decision.steps - decision.course.steps) / point.course.steps
    return int(share * point.job.steps * point.job.chains)


def _standing(point: Point, result: PointResult) -> str:
    if point.course.pilot:
        return "a pilot is looking for the transitions"
    precision = point.request.precision
    parts = [
        f"{name} is {result.estimates[name]}"
        + f", and needs an error of {precision[name]}" * (name in misses(result, precision))
        for name in precision
    ] or [f"the lowest energy is {result.lowest_energy:g}"]
    if precision and (codes := [warning.code for warning in result.warnings]):
        parts.append(f"its warnings are {', '.join(codes)}")
    return f"after {point.course.steps:.3g} steps {'; '.join(parts)}"


class Looks:
    """Decides about the open points. `forecast` are the attempts to come after the next looks."""

    def __init__(self, progress: Progress) -> None:
        self.count = self.forecast = 0
        self._progress, self._endings = progress, dict[int, str]()
        self._quiet_until, self._rate = time.monotonic() + QUIET_SECONDS, 0.0

    def has_ended(self, number: int) -> bool:
        return number in self._endings

    def review(
        self, points: Sequence[Point], results: Mapping[int, PointResult], rate: float
    ) -> dict[int, Course]:
        """The new course of each point that is to go on. `rate` is in attempts a second."""
        decisions = {n: decide(points[n], each) for n, each in results.items() if each.complete}
        self._endings |= {n: each.ending for n, each in decisions.items() if each.ending}
        going = {n: each for n, each in decisions.items() if not each.ending}
        self.count, self._rate = self.count + 1, rate or self._rate
        self.forecast = sum(_attempts_beyond(points[n], each) for n, each in going.items())
        laid = [n for n, each in going.items() if each.course.chosen != points[n].course.chosen]
        following = [p.following(going[n].course) if n in laid else p for n, p in enumerate(points)]
        for line in choice_lines(following, laid):
            self._progress.say(line)
        if going and time.monotonic() > self._quiet_until:
            self._quiet_until = time.monotonic() + QUIET_SECONDS
            self._progress.say(self._report(points, results, going))
        return {number: each.course for number, each in going.items()}

    def _report(
        self,
        points: Sequence[Point],
        results: Mapping[int, PointResult],
        going: Mapping[int, Decision],
    ) -> str:
        left = Counter[int]()
        for number, decision in going.items():
            steps = points[number].course.steps or math.inf
            left[number] = int(max(decision.steps / steps - 1, 0) * results[number].attempts)
        ((slowest, _),) = left.most_common(1)
        text = _standing(points[slowest], results[slowest])
        if len(points) > 1:
            text = f"{len(going):,} of {len(points):,} points go on. At point {slowest}, {text}"
        if self._rate and left.total():
            text += f". The forecast is {clock(left.total() / self._rate)} more"
        if going[slowest].out_of_reach:
            text += ". That precision is out of reach, and the run will end at its cap on the steps"
        return f"Look {self.count}: {text}."
