"""The slow variables of a lattice chain, and the checks that a ladder has moved through them.

They are the chain's own energy, which tells compact from open, the energy at the walls, and the
chain's size, which shows whether it changes its fold. docs/guide/diagnostics.md gives the rules.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.crossings import CrossingChecks, too_cold
from gpu_fold.analysis.error_blocks import Units
from gpu_fold.analysis.ladder_checks import compare_ladder_starts, unsettled
from gpu_fold.analysis.ladder_mixing import Drift
from gpu_fold.analysis.opposite_starts import wall_not_left, wall_not_touched
from gpu_fold.families.lattice.analysis.checks.moves import advice_to_add
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.samples import (
    AT_WALLS,
    COUNT_NAMES,
    WALL_COUNTS,
    ExchangeSamples,
    LatticeSamples,
    WangLandauSamples,
)
from gpu_fold.results import Caveat, Estimate

# The two starts of each slow variable, in the order of `extremes_of`.
EXTREMES = ("open", "compact"), ("far from the wall", "at the wall")
# The marks of a variable leave this share of the coldest rung's samples below them, and of the
# hottest rung's above.
TAIL = 0.15
# A chain has melted if it has under MELTED of its lowest own energy. The product lays its ladders
# up to a rung at which the share AMPLY_MELTED of the samples have.
MELTED, AMPLY_MELTED = 0.5, 0.2
# In a closed room with fewer sites than this for each bead, no temperature opens the chain.
CROWDED = 4
# From so many beads on, a chain's size may settle long after its energy. A ladder then compares
# the first of so many stretches after burn-in with the others.
LONG_CHAIN, STRETCHES = 100, 8


class Findings(NamedTuple):
    facts: dict[str, Any]
    warnings: list[Caveat]


def _is_crowded(samples: LatticeSamples) -> bool:
    volume = samples.size**samples.dimension * {"box": 1, "sphere": 0.5}.get(samples.walls, np.inf)
    return bool(
        samples.size and volume - len(samples.blocked_sites) < CROWDED * len(samples.sequence)
    )


def _melted_levels(density: LatticeDensity) -> NDArray[np.float64]:
    pairs, _, _, weighted, *_ = density.strengths
    own_l = -pairs * density.mean_rl["pairs"][0] - weighted * density.mean_rl["weighted"][0]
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
        yield wall_not_touched(samples.cell_samples.sum(), advice_to_add(samples, {"hop"}))


def _wall_left(samples: ExchangeSamples, density: LatticeDensity) -> Iterator[Caveat]:
    roomy = samples.size > len(samples.sequence) ** 0.6 + 4 and "graft" not in samples.terms
    attracting = samples.strengths[WALL_COUNTS] > 0
    touching = sum(density.mean_rl[name][0] for name in COUNT_NAMES[WALL_COUNTS])
    if roomy and attracting.any() and np.min(touching) >= 1:
        yield from wall_not_left(samples)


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


def _crossings(samples: ExchangeSamples, burn_in_steps: int) -> CrossingChecks:
    found = CrossingChecks()
    if not samples.series_replica.size:  # format 1 did not follow the replicas
        return found
    series = _by_replica(samples, burn_in_steps)
    order = series.pop("replica").argsort(axis=2)
    for name, value_trk in series.items() if len(order) else ():
        followed = np.take_along_axis(value_trk, order, axis=2)
        passes = found.passes(name, _WORDS[name], followed, *_marks(name, value_trk))
        if name == "wall" and not passes and (advice := advice_to_add(samples, {"hop", "pull"})):
            found.warnings.append(unsettled(f"Hops and pulls move a chain off a wall.{advice}"))
    return found


def _size_drift(samples: ExchangeSamples, burn_in_steps: int) -> Iterator[Caveat]:
    """The error is from the later stretches alone, since a fading start widens its own scatter."""
    first = burn_in_steps // (samples.thinning * samples.swap_interval)
    size_rt = samples.series_gyration[:, first:].mean(axis=2)
    size_rt = size_rt[np.isfinite(size_rt).all(axis=1)]
    repeats, times = size_rt.shape
    if len(samples.sequence) < LONG_CHAIN or not repeats or times < STRETCHES:
        return
    early, *later = (part.mean(axis=1) for part in np.array_split(size_rt, STRETCHES, axis=1))
    variance = np.var(later, ddof=1) * (1 / repeats + 1 / np.size(later))
    change = Estimate(float(np.mean(later) - early.mean()), float(np.sqrt(variance)))
    if Drift(change, np.size(later) - 1).significant:
        yield unsettled(f"After burn-in {_WORDS['size']} still changed by {change}.")


def judge_slow_variables(
    samples: ExchangeSamples, units: Units, density: LatticeDensity, burn_in_steps: int
) -> Findings:
    found = _crossings(samples, burn_in_steps)
    parts = {"energy": ~AT_WALLS, **({"wall": AT_WALLS} if samples.size else {})}
    sums = {_WORDS[n]: -(samples.count_sums @ (samples.strengths * k)) for n, k in parts.items()}
    warnings = [*found.warnings, *compare_ladder_starts(samples, units, sums, EXTREMES)]
    warnings += [*walls_touched(samples), *_wall_left(samples, density)]
    warnings += _size_drift(samples, burn_in_steps)
    if not (found.ample or _is_crowded(samples)):
        (melted,) = _melted_shares(density, hottest := samples.temperatures[-1:])
        warnings += too_cold(hottest[0], melted, "have lost half of their contact energy")
    return Findings(
        found.facts | melting_facts(samples, density, *samples.temperatures[[0, -1]]), warnings
    )
