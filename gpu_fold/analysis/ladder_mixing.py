"""How well a replica-exchange run mixed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from gpu_fold.analysis.density import Density
from gpu_fold.analysis.error_blocks import Units, block_samples, choose_units
from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.jackknife import jackknife_error, leave_one_out
from gpu_fold.results import Estimate, Table
from gpu_fold.samples import LadderSamples

DRIFT_FALSE_ALARMS = 0.003


def ratio(top: NDArray[np.generic], bottom: NDArray[np.generic]) -> NDArray[np.float64]:
    """`top / bottom`, or NaN where `bottom` is 0."""
    undefined = np.full(np.broadcast(top, bottom).shape, np.nan)
    return np.asarray(np.divide(top, bottom, out=undefined, where=bottom != 0))


def exchange_rates(samples: LadderSamples, units: Units) -> NDArray[np.float64]:
    """The acceptance rate of swaps between each rung (temperature of the ladder) and the next.

    Even rungs try their swap in even rounds, and odd rungs in odd rounds.
    """
    stop = samples.rounds.cumsum(axis=1)
    odd = (stop // 2 - (stop - samples.rounds) // 2) * samples.repeats[:, None]
    tries = np.full(len(samples.temperatures), units.blocks(odd).sum())
    tries[::2], tries[-1] = units.sizes.sum() - tries[0], 0
    return ratio(units.blocks(samples.swaps).sum(axis=0), tries)


def ladder_table(
    samples: LadderSamples,
    units: Units,
    density: Density,
    swap_rates: NDArray[np.float64],
    move_names: Sequence[str],
) -> Table:
    """The diagnostics of each rung. Swap rate and overlap are with the next warmer rung."""
    energy, ln_g = density.by_energy
    p_ke, _ = normalise(ln_g[0] - energy / samples.temperatures[:, None])
    variance = (p_ke * (energy - (p_ke @ energy)[:, None]) ** 2).sum(axis=1)
    overlap = np.append(np.minimum(p_ke[:-1], p_ke[1:]).sum(axis=1), np.nan)
    return rung_table(samples, units, variance, overlap, swap_rates, move_names)


def rung_table(
    samples: LadderSamples,
    units: Units,
    variance: NDArray[np.float64],
    overlap: NDArray[np.float64],
    swap_rates: NDArray[np.float64],
    move_names: Sequence[str] = (),
) -> Table:
    """The table of `ladder_table`, from given variances and overlaps instead of from g(E)."""
    acceptance = ratio(
        *(units.blocks(each).sum(axis=0) for each in (samples.accepted, samples.tried))
    )
    sizes, sums = units.blocks(block_samples(samples)), units.blocks(samples.energy_sums)
    energy = sums.sum(axis=0) / sizes.sum()
    # A mean of n samples has the variance 2 tau var(E) / n. The means are those of blocks of time,
    # so this estimate of tau cannot exceed about half a block.
    scatter = sizes @ (sums / sizes[:, None] - energy) ** 2
    return {
        "temperature": samples.temperatures,
        "sampled_energy": energy,
        "swap_rate": swap_rates,
        "overlap": overlap,
        "autocorrelation_time": samples.swap_interval
        * ratio(scatter, 2 * (len(sizes) - 1) * variance),
        **{
            f"acceptance_{name.replace('-', '_')}": acceptance[:, move]
            for move, name in enumerate(move_names)
        },
    }


def history_table(samples: LadderSamples, burn_in: int) -> Table:
    """A table of the energy in each block of time, averaged over the ladder and the repeats."""
    sizes = block_samples(samples).sum(axis=0)
    return {
        "step": samples.rounds.max(axis=0).cumsum() * samples.swap_interval,
        "ladder_energy": ratio(
            samples.energy_sums.sum(axis=0).sum(axis=1), sizes * len(samples.temperatures)
        ),
        "burn_in": (np.arange(len(sizes)) < burn_in).astype(np.int64),
    }


@dataclass(frozen=True)
class Drift:
    """The change in a quantity, such as a ladder's mean energy, from early in a run to later.

    `tests` is the number of such changes that share the allowance of false alarms.
    """

    change: Estimate
    degrees_of_freedom: int
    tests: int = 1

    @property
    def significant(self) -> bool:
        limit = stdtrit(self.degrees_of_freedom, 1 - DRIFT_FALSE_ALARMS / 2 / self.tests)
        return bool(abs(self.change.value) > limit * self.change.error + 1e-9)


def drift_between(samples: LadderSamples, early: Units, late: Units) -> Drift:
    """The drift of the energy, averaged over the ladder, from some blocks to later ones.

    With several repeats, its error comes from the paired differences. With one, it comes from the
    stretches of time within each of the two parts.
    """
    energies, means = samples.energy_sums.sum(axis=2) / len(samples.temperatures), []
    for units in (early, late):
        sums, sizes = leave_one_out(np.array([units.total(energies), units.sizes]).T).T
        means.append(sums / sizes)
    change = float(means[1][0] - means[0][0])
    if late.source == "repeats" and early.count == late.count:
        error = float(jackknife_error(means[1] - means[0], late.sizes))
        return Drift(Estimate(change, error), late.count - 1)
    errors = map(jackknife_error, means, (early.sizes, late.sizes))
    return Drift(Estimate(change, math.hypot(*errors)), early.count + late.count - 2)


def measure_drift(samples: LadderSamples, first: int, middle: int, stop: int) -> Drift:
    """The drift from the blocks `first:middle` to the blocks `middle:stop`."""
    early, late = choose_units(samples, first, middle), choose_units(samples, middle, stop)
    return drift_between(samples, early, late)
