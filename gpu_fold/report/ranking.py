"""The order of the points of a screen, which is a sweep over named entries or many chains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gpu_fold.readers.study_text import CHAIN_KEYS, NAME
from gpu_fold.report.presentation import LOWEST_ENERGY, Ranking, by_presentation, quantity_of
from gpu_fold.results import Estimate, PointResult, Results

# A sweep over more chains than this is a screen, even if they have no names.
MANY_CHAINS = 50
# Points are not told apart if they differ by less than this many errors of their difference.
TIED_WITHIN = 2


@dataclass(frozen=True)
class Ranked:
    """Points go by their numbers. Only those that have a value and no warning get a rank."""

    ranking: Ranking
    label: str
    estimates: Sequence[Estimate]
    # All the points from the best to the worst, and then those without a value.
    order: Sequence[int]
    # In that order. Equal values share a rank.
    ranks: dict[int, int]

    @property
    def unranked(self) -> list[int]:
        return [number for number in self.order if number not in self.ranks]

    def selection(self, most: int) -> list[int | None]:
        """The top and the bottom of the ranks, and then the best unranked. None marks a gap."""
        ranked, unranked = list(self.ranks), self.unranked
        doubtful = min(len(unranked), max(most // 4, most - len(ranked)))
        room = most - doubtful
        chosen: list[int | None] = [*ranked]
        if len(ranked) > room:
            chosen[room - room // 4 : len(ranked) - room // 4] = [None]
        return [*chosen, *unranked[:doubtful], *[None] * (doubtful < len(unranked))]

    def summary(self) -> str:
        first = "lowest" if self.ranking.lowest_first else "highest"
        ranked, others = len(self.ranks), len(self.order) - len(self.ranks)
        if not ranked:
            return (
                f"No point passed its checks, so none is ranked. The {first} {self.label} is first."
            )
        text = f"Points are ranked by {self.label}, the {first} first."
        if others:
            text += f" Unranked, for a warning or no value: {others:,} of {len(self.order):,}."
        best, *rest = (self.estimates[number] for number in self.ranks)
        if tied := sum(
            abs(value - best.value) < TIED_WITHIN * math.hypot(error, best.error)
            for value, error in rest
        ):
            verb = "point lies" if tied == 1 else "points lie"
            text += f" {tied:,} other ranked {verb} within {TIED_WITHIN} errors of the first."
        return text


def _is_screen(points: Sequence[PointResult]) -> bool:
    """Points that differ only in their samplers are measurements of one system, and no rivals."""
    if len(points) < 2 or points[0].parameters.keys() == {NAME, "sampler"}:
        return False
    if NAME in points[0].parameters:
        return True
    chains = {str([point.parameters.get(key) for key in CHAIN_KEYS]) for point in points}
    return len(chains) > MANY_CHAINS


def _is_set(key: str, results: Results) -> bool:
    section, _, inner = key.partition(".")
    return key in results.points[0].parameters or inner in (results.study.get(section) or {})


def _estimate(point: PointResult, name: str) -> Estimate:
    if name == LOWEST_ENERGY:
        return Estimate(point.lowest_energy)
    return point.estimates.get(name, Estimate())


def _ordered(ranking: Ranking, points: Sequence[PointResult], found: list[Estimate]) -> Ranked:
    sign = 1 if ranking.lowest_first else -1
    costs = [sign * value if math.isfinite(value) else math.inf for value, _ in found]
    order = sorted(range(len(points)), key=costs.__getitem__)
    passed = [n for n in order if costs[n] < math.inf and not points[n].warnings]
    places: dict[float, int] = {}
    ranks = {n: places.setdefault(costs[n], place) for place, n in enumerate(passed, start=1)}
    name = ranking.estimate
    label = "lowest E" if name == LOWEST_ENERGY else str(quantity_of(name, points[:1]))
    return Ranked(ranking, label, found, order, ranks)


def rank(results: Results) -> Ranked | None:
    """None unless this is a screen of one family, and some point has a value to rank by."""
    points = results.points
    if not _is_screen(points) or len(families := by_presentation(points)) > 1:
        return None
    for ranking in next(iter(families)).rankings:
        is_known = ranking.if_known in (None, *points[0].diagnostics)
        if is_known and (ranking.if_set is None or _is_set(ranking.if_set, results)):
            found = [_estimate(point, ranking.estimate) for point in points]
            if any(math.isfinite(value) for value, _ in found):
                return _ordered(ranking, points, found)
    return None
