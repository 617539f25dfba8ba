"""T_f, basins, barrier and assisted folding rate (Especial 2018, sections 2.2 and 3.2.7)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.advice import Shortfall, setting, short_by
from gpu_fold.analysis.support import near_rung
from gpu_fold.analysis.temperature_grids import in_small_steps
from gpu_fold.analysis.transitions import MAX_ROOT_STEPS, towards_root
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.analysis.native_state import energy_gaps, half_native_temperatures
from gpu_fold.families.lattice.samples import VERDICT_NAMES, LatticeSamples
from gpu_fold.results import Caveat, Estimate, Table

MAP_TEMPERATURES = 21
# The map gets more temperatures where its steps, as `in_small_steps` measures them, exceed this. In
# a transition between two states, at most a quarter of the probability then moves in one step.
MAP_STEP = 0.25
# An intermediate must lie below the lower of the two barriers beside it by MIN_DEPTH kT, and by
# MIN_ERRORS standard errors.
MIN_DEPTH, MIN_ERRORS = 0.5, 3
MIN_KNOT_TESTS = 1000
# At T_f both basins, and the foot of a spike beside either, are level but for less than this.
ROUNDING = 1e-9
_BASIN_COLUMNS = ("pairs", "q", "free_energy", "free_energy_err", "supported")


@dataclass(frozen=True)
class Folding:
    estimates: dict[str, Estimate]
    tables: dict[str, Table]
    facts: dict[str, float | int]
    caveats: list[Caveat]


def unsupported(
    samples: LatticeSamples, density: LatticeDensity, estimates: Mapping[str, Estimate]
) -> dict[str, list[str]]:
    """An estimate is judged at the temperature that it is, or at which it was taken."""
    taken_at = dict.fromkeys(("native_probability", "assisted_rate"), samples.working_temperature)
    taken_at["barrier"] = estimates["folding_temperature"].value
    at = {
        name: taken_at.get(name, value)
        for name, (value, _) in estimates.items()
        if ("temperature" in name or name in taken_at) and math.isfinite(value)
    }
    return density.unsupported(at)


def assisted_rate(share: Estimate, cycle_seconds: float) -> Estimate:
    """The chaperonin-assisted folding rate k_f = p / tau (equation 2.28), in foldings a minute."""
    return Estimate(*(60 * part / cycle_seconds for part in share))


def _landmarks(
    density: LatticeDensity, free_rq: NDArray[np.float64], temperature: float
) -> Iterator[tuple[str, int]]:
    """The basins and the barrier of F(Q), each as its name and its number of native contacts.

    One move can gain two contacts, so a spike that is only one contact wide is not a barrier.
    A number of contacts that no conformation has, such as 27 of a cube's 28, adds no width, unless
    that would leave no barrier at all.
    """
    from scipy.signal import find_peaks  # a second to import, and many studies never need it

    free = free_rq[0]
    unfolded = int(free[: density.contacts // 2 + 1].argmin())
    way = np.flatnonzero(np.isfinite(free) & (np.arange(len(free)) >= unfolded))
    yield "unfolded", unfolded
    for counted in np.isfinite(free), slice(None):
        passable, beside = free.copy(), np.pad(free[counted], 1, mode="edge")
        passable[counted] = np.minimum(free[counted], np.maximum(beside[:-2], beside[2:]))
        top = int(way[np.lexsort((free[way], passable[way]))[-1]])
        if unfolded < top < density.contacts and passable[top] > free[unfolded] + ROUNDING:
            yield "barrier", top
            break
    ridges = np.where(np.isfinite(passable[way]), passable[way], free[way])
    dips, facts = find_peaks(-ridges, prominence=MIN_DEPTH * temperature)
    for dip, left, right in zip(way[dips], facts["left_bases"], facts["right_bases"], strict=True):
        ridge = way[min(left, right, key=ridges.__getitem__)]
        depth = density.estimate(free_rq[:, ridge] - free_rq[:, dip])
        if depth.value > MIN_ERRORS * depth.error:
            yield "intermediate", int(dip)
    yield "native", density.contacts


def _basins(density: LatticeDensity, folding_r: NDArray[np.float64]) -> Table:
    """A table of the basins and the barrier, with their free energies above the native state's.

    Each jackknife estimate is taken at its own folding temperature, `folding_r`.
    """
    if np.isnan(folding_r[0]):
        return {"basin": np.zeros(0, dtype=str), **dict.fromkeys(_BASIN_COLUMNS, np.zeros(0))}
    with np.errstate(invalid="ignore"):  # some estimates may have no T_f
        ln_p = density.ln_p_pairs(folding_r)
        free_rq = folding_r[:, None] * (ln_p[:, -1:] - ln_p)
        marks = sorted(_landmarks(density, free_rq, folding_r[0]), key=lambda mark: mark[1])
    names, pairs = map(np.array, zip(*marks, strict=True))
    heights = density.with_errors({"free_energy": free_rq[:, pairs]})
    heights["supported"] = density.supported(folding_r[:1]).repeat(len(pairs))
    return {"basin": names, "pairs": pairs, "q": pairs / density.contacts, **heights}


def _knot_checks(samples: LatticeSamples) -> tuple[dict[str, int], list[Caveat]]:
    tested = int(samples.cell_verdicts.sum())
    tangled = int(samples.cell_verdicts[:, VERDICT_NAMES.index("tangled")].sum())
    caveats: list[Caveat] = []
    if tested < min(MIN_KNOT_TESTS, samples.cell_samples.sum()):
        message = f"Only {tested:,} samples were tested for knots, so P(knot) is rough or missing."
        message += f" It takes {MIN_KNOT_TESTS:,}, which a lower knot_interval also gives."
        caveats.append(Shortfall("few_knot_tests", message, short_by(tested, MIN_KNOT_TESTS)))
    if tangled:
        message = (
            f"{tangled:,} of {tested:,} samples had too many crossings for their determinant, "
            "where none should. They count as knotted, as nearly all such chains are, so P(knot) "
            f"is an upper bound. If you do not need it, try {setting('sampler.knots', False)}."
        )
        caveats.append(Caveat("knots_assumed", message))
    return {"knot_tests": tested}, caveats


@lru_cache(maxsize=16)
def _map_grid(coldest: float, warmest: float, *more: float) -> NDArray[np.float64]:
    return np.unique([*np.geomspace(coldest, warmest, MAP_TEMPERATURES).round(6), *more])


def read_folding(
    samples: LatticeSamples,
    density: LatticeDensity,
    folding_r: NDArray[np.float64],
    span: tuple[float, float],
    whole_range: bool,
) -> Folding:
    """The folding and knot results of a point, with P(Q) mapped over the temperatures of `span`.

    Unless g is known over the `whole_range` of energies, `span` is the range of the ladder, and the
    working temperature has estimates only if the ladder's samples support it. The map includes it,
    with its mark, wherever it is near the ladder.
    """
    found, working = Folding({}, {}, {}, []), samples.working_temperature
    supported = whole_range or bool(density.supported(np.array([working]))[0])
    if samples.knot_interval:
        facts, caveats = _knot_checks(samples)
        found.facts.update(facts)
        found.caveats.extend(caveats)
    if density.contacts or samples.knot_interval:
        (energy, ln_g), nearest = density.by_energy, min(max(working, span[0]), span[1])
        mapped = supported or bool(near_rung(energy, ln_g[0], np.array([working]), nearest)[0])
        grid = in_small_steps(energy, ln_g[0], _map_grid(*span, *[working] * mapped), MAP_STEP)
        found.tables["probability_map"] = density.distributions(grid)
    if density.contacts:
        share = density.estimate(density.native_share(working)) if supported else Estimate()
        basins = found.tables["basins"] = _basins(density, folding_r)
        top = basins["basin"] == "barrier"
        found.estimates.update(
            half_native_temperature=density.estimate(half_native_temperatures(density, *span)),
            energy_gap=density.estimate(energy_gaps(density)),
            native_probability=share,
            assisted_rate=assisted_rate(share, samples.cycle_seconds),
            barrier=Estimate(*basins["free_energy"][top], *basins["free_energy_err"][top]),
        )
        found.facts["working_temperature"] = working
    return found


def folding_temperatures(
    density: LatticeDensity, coldest: float, warmest: float
) -> NDArray[np.float64]:
    """T_f for each jackknife estimate: where Q = 1 is as likely as the likeliest Q up to 1/2."""
    found = np.full(len(density.ln_g_rl), np.nan)
    if not density.contacts or "pairs" not in density.count_l:
        return found
    groups = density.pair_groups
    unfolded = np.searchsorted(groups.keys, density.contacts // 2, side="right")
    if not unfolded or groups.keys[-1] < density.contacts:
        return found

    energy_l = density.energy_l

    def native_excess(
        ln_g_rl: NDArray[np.float64], temperature_r: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """ln of the ratio of those two probabilities, and its slope."""
        ln_x = ln_g_rl - energy_l / temperature_r[:, None]
        ln_z, energy = groups.means(ln_x, [[energy_l] * len(ln_x)])
        rival = np.arange(len(ln_x)), ln_z[:, :unfolded].argmax(axis=1)
        with np.errstate(invalid="ignore"):
            return ln_z[:, -1] - ln_z[rival], (energy[:, -1] - energy[rival]) / temperature_r**2

    ends = np.repeat([coldest, warmest], len(found))
    cold, warm = native_excess(np.vstack([density.ln_g_rl] * 2), ends)[0].reshape(2, -1)
    if (crosses := (cold < np.inf) & (cold > 0) & (warm < 0)).any():
        low, high = ends.reshape(2, -1)[:, crosses]
        share = cold[crosses] / (cold[crosses] - warm[crosses])
        at = 1 / (1 / low + share * (1 / high - 1 / low))  # the excess is nearly linear in 1 / T
        for _ in range(MAX_ROOT_STEPS):
            steps = map(towards_root, at, *native_excess(density.ln_g_rl[crosses], at), low, high)
            at, low, high, last = np.array([*steps]).T
            if last.all():
                break
        found[crosses] = at
    return found
