"""The temperatures at which the samples support the averages from a density of states.

Reweighting gives a value and a small error at any temperature, because the jackknife knows nothing
of levels that no unit has seen. docs/reference/results.md states these rules for users.
"""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.vectorised import pieces
from gpu_fold.results import Table

# Neighbouring rungs have a gap between them if they fall short of either of these.
MIN_OVERLAP, MIN_SWAP_RATE = 0.05, 0.005
# Beyond a ladder, the distribution of energy must overlap this much with that of the nearer end.
MIN_END_OVERLAP = 0.5
# The edge of a histogram is its outermost levels, as many as hold under this many independent
# samples together.
EDGE_SAMPLES = 10
# Doubtful levels may carry at most this share of the weight, and of the variance of the energy.
MAX_DOUBTFUL_SHARE = 0.05
# An unseen level is taken to lie beyond the last by the widest of this many outermost spacings.
_SPACINGS = 3
# Once the first excitation costs this many kT, the shares no longer change but soon underflow.
_FROZEN = 500
# A temperature this near to a rung is that rung, since some tables round to six decimals.
_ROUNDING = 1e-6
_INFINITE = np.array([1e30])


class Support(Protocol):
    def covers(
        self,
        energy: NDArray[np.float64],
        ln_g: NDArray[np.float64],
        temperatures: NDArray[np.float64],
    ) -> NDArray[np.bool_]:
        """Whether each temperature is supported, given ln g at the distinct, ascending energies."""

    def covers_total(self, energy: NDArray[np.float64], ln_g: NDArray[np.float64]) -> bool:
        """Whether the sum of g is supported. It is the partition function at infinite T."""


def overlap_gaps(ladder: Table) -> NDArray[np.bool_]:
    """Whether there is a gap between each rung of the table `ladder` and the next warmer one."""
    return np.asarray((ladder["overlap"] < MIN_OVERLAP) | (ladder["swap_rate"] < MIN_SWAP_RATE))


def _negligible(
    energy: NDArray[np.float64],
    ln_g: NDArray[np.float64],
    doubtful: NDArray[np.bool_],
    temperatures: NDArray[np.float64],
) -> NDArray[np.bool_]:
    """Whether the `doubtful` levels carry little of the weight and little of the variance."""
    if doubtful.all() or not doubtful.any():
        return np.full(len(temperatures), not doubtful.any())
    lowest, second = np.partition(energy, 1)[:2]
    temperatures = np.maximum(temperatures, (second - lowest) / _FROZEN)
    whole = canonical(energy, ln_g[None], temperatures)
    part = canonical(energy[doubtful], ln_g[None, doubtful], temperatures)
    with np.errstate(invalid="ignore", over="ignore"):
        share = np.exp(part.ln_z - whole.ln_z)
        variance = share * (part.variance + (part.energy - whole.energy) ** 2)
    little = (share <= MAX_DOUBTFUL_SHARE) & (variance <= MAX_DOUBTFUL_SHARE * whole.variance)
    return np.asarray(little[0])


@dataclass(frozen=True)
class LevelSupport:
    """For a sampler of all energies: the levels that have not converged must count for little."""

    doubtful_energies: NDArray[np.float64]

    def covers(
        self,
        energy: NDArray[np.float64],
        ln_g: NDArray[np.float64],
        temperatures: NDArray[np.float64],
    ) -> NDArray[np.bool_]:
        return _negligible(energy, ln_g, np.isin(energy, self.doubtful_energies), temperatures)

    def covers_total(self, energy: NDArray[np.float64], ln_g: NDArray[np.float64]) -> bool:
        return bool(self.covers(energy, ln_g, _INFINITE)[0])


@dataclass(frozen=True)
class LadderSupport:
    """For a ladder: its rungs, what lies between them but for gaps, and a little beyond its ends.

    Index k is a rung. `independent_k` is its number of independent samples, and `gap_k` tells if a
    gap parts it from the next. `ground_seen` means that no level can lie below the sampled ones,
    and `top_seen` that none can lie above them. `repulsion` is the largest energy that one contact
    is known to add, although no sample may show it.
    """

    temperature_k: NDArray[np.float64]
    independent_k: NDArray[np.float64]
    gap_k: NDArray[np.bool_]
    ground_seen: bool = False
    top_seen: bool = False
    repulsion: float = 0

    @classmethod
    def of(
        cls,
        ladder: Table,
        samples_k: NDArray[np.float64] | float,
        swap_interval: int,
        *,
        ground_seen: bool = False,
        top_seen: bool = False,
        repulsion: float = 0,
    ) -> Self:
        """From the table `ladder`. Simulated tempering may leave rungs without samples."""
        independent_k = samples_k / np.fmax(2 * ladder["autocorrelation_time"] / swap_interval, 1)
        met = independent_k > 0
        gap_k = overlap_gaps(ladder) | ~np.append(met[1:], True)
        rungs = ladder["temperature"][met], independent_k[met], gap_k[met]
        return cls(*rungs, ground_seen, top_seen, repulsion)

    def covers(
        self,
        energy: NDArray[np.float64],
        ln_g: NDArray[np.float64],
        temperatures: NDArray[np.float64],
    ) -> NDArray[np.bool_]:
        rungs = self.temperature_k
        below = rungs.searchsorted(temperatures + _ROUNDING) - 1
        on_rung = (below >= 0) & (temperatures <= rungs[below] + _ROUNDING)
        found = on_rung | ~self.gap_k[below]
        for end, outside in (0, below < 0), (-1, (below == len(rungs) - 1) & ~on_rung):
            if outside.any():
                at = temperatures[outside]
                near = near_rung(energy, ln_g, at, rungs[end])
                found[outside] = near & self._clear_of_edge(energy, ln_g, at, end)
        return np.asarray(found)

    def covers_total(self, energy: NDArray[np.float64], ln_g: NDArray[np.float64]) -> bool:
        return not self.gap_k.any() and bool(self._clear_of_edge(energy, ln_g, _INFINITE, -1)[0])

    def _clear_of_edge(
        self,
        energy: NDArray[np.float64],
        ln_g: NDArray[np.float64],
        temperatures: NDArray[np.float64],
        end: int,
    ) -> NDArray[np.bool_]:
        """Whether the edge of the histogram counts for little: the low one if `end` is 0.

        The edge includes one unseen level beyond it, as heavy as it could be and still be missed:
        the rung at that `end` would have given it one independent sample.
        """
        if self.top_seen if end else self.ground_seen:
            return np.ones(len(temperatures), dtype=bool)
        if len(energy) < 2:
            return np.zeros(len(temperatures), dtype=bool)
        inwards = -1 if end else 1
        energy, ln_g = energy[::inwards], ln_g[::inwards]
        p_ke, ln_z_k = normalise(ln_g - energy / self.temperature_k[:, None])
        edge = (self.independent_k @ p_ke).cumsum() < EDGE_SAMPLES
        spacing = np.abs(np.diff(energy[: _SPACINGS + 1])).max(initial=self.repulsion if end else 0)
        unseen = energy[0] - inwards * spacing
        ln_unseen = ln_z_k[end] + unseen / self.temperature_k[end] - np.log(self.independent_k[end])
        return _negligible(
            np.append(energy, unseen),
            np.append(ln_g, ln_unseen),
            np.append(edge, True),
            temperatures,
        )


def near_rung(
    energy: NDArray[np.float64],
    ln_g: NDArray[np.float64],
    temperatures: NDArray[np.float64],
    rung: float,
) -> NDArray[np.bool_]:
    """Whether the distribution of energy at each temperature overlaps well with that at `rung`."""
    p_e, _ = normalise(ln_g - energy / rung)
    parts = (temperatures[part, None] for part in pieces(len(temperatures), len(energy)))
    shared = (np.minimum(normalise(ln_g - energy / at)[0], p_e) for at in parts)
    return np.concatenate([p_te.sum(axis=1) for p_te in shared]) >= MIN_END_OVERLAP
