"""The slow variables of a lattice chain, and the checks that a ladder has moved through them.

They are the chain's own energy, which tells compact from open, the energy at the walls, and the
chain's size, which shows whether it changes its fold. docs/guide/diagnostics.md gives the rules.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.advice import Shortfall
from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.ergodicity import Crossings, count_crossings
from gpu_fold.analysis.error_blocks import Units
from gpu_fold.analysis.ladder_checks import compare_ladder_starts, events_needed, too_few, unsettled
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.analysis.move_checks import advice_to_add
from gpu_fold.families.lattice.samples import (
    COUNT_NAMES,
    WALL_COUNTS,
    ExchangeSamples,
    LatticeSamples,
    WangLandauSamples,
)
from gpu_fold.results import Caveat

# The two starts of each slow variable, in the order of `extremes_of`.
EXTREMES = ("open", "compact"), ("far from the wall", "at the wall")
# The marks of a variable leave this share of the coldest rung's samples below them, and of the
# hottest rung's above.
TAIL = 0.15
# A chain has melted if it has under MELTED of its lowest own energy. A rung melts it if the share
# LEAST_MELTED of its samples have. The product lays its ladders up to the share AMPLY_MELTED.
MELTED, LEAST_MELTED, AMPLY_MELTED = 0.5, 0.01, 0.2
# A ladder need not melt its chains if they cross this many times as often as is otherwise needed.
AMPLE = 8
# In a closed room with fewer sites than this for each bead, no temperature opens the chain.
CROWDED = 4
_AT_WALLS = np.isin(COUNT_NAMES, COUNT_NAMES[WALL_COUNTS])


class Findings(NamedTuple):
    facts: dict[str, Any]
    warnings: list[Caveat]


def _is_crowded(samples: LatticeSamples) -> bool:
    volume = samples.size**samples.dimension * {"box": 1, "sphere": 0.5}.get(samples.walls, np.inf)
    return bool(samples.size and volume < CROWDED * len(samples.sequence))


def _melted_levels(density: LatticeDensity) -> NDArray[np.float64]:
    counts = np.array([density.mean_rl[name][0] for name in COUNT_NAMES])
    own_l = -(density.strengths * ~_AT_WALLS) @ counts
    return np.asarray(own_l >= MELTED * min(own_l.min(), 0), dtype=np.float64)


def _melted_shares(density: LatticeDensity, temperatures: NDArray[np.float64]) -> Any:
    melted = [_melted_levels(density)[None]]
    return canonical(density.energy_l, density.ln_g_rl[:1], temperatures, melted).means[0, 0]


def melting_facts(
    samples: LatticeSamples, density: LatticeDensity, coldest: float, warmest: float
) -> dict[str, float]:
    """`melts_at` is a temperature that melts the chain, sought up to twice the `warmest`."""
    if _is_crowded(samples):
        return {}
    grid = coldest * (2 * warmest / coldest) ** np.linspace(0, 1, 64)
    melting = grid[_melted_shares(density, grid) >= AMPLY_MELTED].min(initial=grid[-1])
    return {"melts_at": float(f"{melting:.3g}")} if melting > coldest else {}


def walls_touched(samples: ExchangeSamples | WangLandauSamples) -> Iterator[Caveat]:
    """A repulsive wall matters only to a method that claims the whole density of states."""
    strengths = samples.strengths[WALL_COUNTS]
    acting = strengths > 0 if isinstance(samples, ExchangeSamples) else strengths != 0
    kinds = np.array([samples.hydrophobic.any(), not samples.hydrophobic.all()])
    if (kinds & acting).any() and not samples.cell_counts[:, WALL_COUNTS][:, acting].any():
        yield Shortfall(
            "wall_not_touched",
            f"None of the {samples.cell_samples.sum():,} samples has a bead at a wall that acts "
            "on it, so the results are those of a free chain." + advice_to_add(samples, {"hop"}),
            10,
        )


def _wall_left(samples: ExchangeSamples, density: LatticeDensity) -> Iterator[Caveat]:
    """If some repeats began far away and all arrived to stay, the free chain has no weight."""
    roomy = samples.size > len(samples.sequence) ** 0.6 + 4
    attracting = samples.strengths[WALL_COUNTS] > 0
    touching = sum(density.mean_rl[name][0] for name in COUNT_NAMES[WALL_COUNTS])
    witnessed = samples.opposed > 1 and len(samples.repeats) > 1
    if roomy and attracting.any() and np.min(touching) >= 1 and not witnessed:
        yield Shortfall(
            "wall_not_left",
            "After burn-in no chain left the wall, and the repeats all began alike, so nothing "
            "shows how likely a free chain is. Several repeats with opposite starts would.",
        )


def _by_replica(samples: ExchangeSamples, burn_in_steps: int) -> dict[str, NDArray[np.float64]]:
    """The series `[time, repeat, rung]` of each slow variable after burn-in, and of the replica."""
    first = burn_in_steps // (samples.thinning * samples.swap_interval)
    series: dict[str, NDArray[Any]] = {
        "replica": samples.series_replica,
        "energy": samples.series_energy - samples.series_wall_energy,
        "wall": samples.series_wall_energy,
        "size": samples.series_gyration,
    }
    known = first + np.flatnonzero((samples.series_replica[:, first:, 0] >= 0).all(axis=0))
    return {name: each.take(known, axis=1).swapaxes(0, 1) for name, each in series.items()}


def _marks(name: str, value_trk: NDArray[np.float64]) -> tuple[float, float]:
    ends = (value_trk,) * 2 if name == "size" else (value_trk[..., 0], value_trk[..., -1])
    cold, hot = (np.sort(each, axis=None) for each in ends)
    return float(cold[int(TAIL * len(cold))]), float(hot[-1 - int(TAIL * len(hot))])


_WORDS = {
    "energy": "the chain's own energy",
    "wall": "the energy at the walls",
    "size": "the radius of gyration",
}


def _crossings(samples: ExchangeSamples, burn_in_steps: int) -> tuple[Findings, bool]:
    """The findings, and whether every variable crossed amply."""
    found, ample = Findings({}, []), True
    if not samples.series_replica.size:  # format 1 did not follow the replicas
        return found, ample
    series = _by_replica(samples, burn_in_steps)
    order, needed = series.pop("replica").argsort(axis=2), events_needed(len(samples.series_energy))
    times, chains = len(order), order.shape[1] * order.shape[2]
    for name, value_trk in series.items() if times else ():
        low, high = _marks(name, value_trk)
        if high - low > 1e-9:
            value_tc = np.take_along_axis(value_trk, order, axis=2).reshape(times, chains)
            most = max(-(-2 * needed // chains), 2)
            seen, freely = (count_crossings(value_tc, low, high, n * most) for n in (1, AMPLE))
            ample &= min(freely) >= AMPLE * needed
            found.facts[f"{name}_crossings"] = min(count_crossings(value_tc, low, high, times))
            if min(seen) < needed:
                found.warnings.append(too_few(_rarer(name, seen, low, high), min(seen), needed))
                if name == "wall" and (advice := advice_to_add(samples, {"hop", "pull"})):
                    found.warnings.append(
                        unsettled(f"Hops and pulls move a chain off a wall.{advice}")
                    )
    return found, ample


def _rarer(name: str, seen: Crossings, low: float, high: float) -> str:
    way = f"rose from {low:.3g} to {high:.3g}"
    way = way if seen.up <= seen.down else f"fell from {high:.3g} to {low:.3g}"
    return f"{_WORDS[name]} {way}"


def _too_cold(samples: ExchangeSamples, density: LatticeDensity) -> Iterator[Caveat]:
    melted = _melted_shares(density, samples.temperatures[-1:])[0]
    if melted < LEAST_MELTED and not _is_crowded(samples):
        yield Caveat(
            "ladder_too_cold",
            f"The hottest rung, T = {samples.temperatures[-1]:.4g}, does not melt the chain: "
            f"{melted:.1%} of its samples have lost half of their contact energy, where "
            f"{LEAST_MELTED:.0%} are needed. Chains then keep the folds that they first fall into, "
            "and a peak of the heat capacity may be only a frozen mixture of those.",
        )


def judge_slow_variables(
    samples: ExchangeSamples, units: Units, density: LatticeDensity, burn_in_steps: int
) -> Findings:
    (facts, warnings), ample = _crossings(samples, burn_in_steps)
    parts = {"energy": ~_AT_WALLS, **({"wall": _AT_WALLS} if samples.size else {})}
    sums = {_WORDS[n]: -(samples.count_sums @ (samples.strengths * k)) for n, k in parts.items()}
    warnings += compare_ladder_starts(samples, units, sums, EXTREMES)
    warnings += [*walls_touched(samples), *_wall_left(samples, density)]
    if not ample:
        warnings += _too_cold(samples, density)
    return Findings(
        facts | melting_facts(samples, density, *samples.temperatures[[0, -1]]), warnings
    )
