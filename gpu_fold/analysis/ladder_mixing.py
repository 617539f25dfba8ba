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
from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.results import Estimate, Table
from gpu_fold.samples import LadderSamples

DRIFT_FALSE_ALARMS = 0.003


def ratio(top: NDArray[np.generic], bottom: NDArray[np.generic]) -> NDArray[np.float64]:
    """`top / bottom`, or NaN where `bottom` is 0."""
    undefined = np.full(np.broadcast(top, bottom).shape, np.nan)
    return np.asarray(np.divide(top, bottom, out=undefined, where=bottom != 0))


def exchange_rates(samples: LadderSamples, kept: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The acceptance rate of swaps between each rung (temperature of the ladder) and the next.

    Even rungs try their swap in even rounds, and odd rungs in odd rounds.
    """
    stop = samples.rounds.cumsum(axis=1)[..., None]
    start = stop - samples.rounds[..., None]
    parity = np.arange(len(samples.temperatures)) % 2
    tries = ((stop + 1 - parity) // 2 - (start + 1 - parity) // 2) * samples.repeats[:, None, None]
    tries[..., -1] = 0
    return ratio(samples.swaps[kept].sum(axis=0), tries[kept].sum(axis=0))


def _autocorrelation_times(
    samples: LadderSamples, kept: NDArray[np.bool_], variance: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The autocorrelation time of the energy on each rung, in steps, from the means of time blocks.

    A mean of n samples has variance 2 tau var(E) / n, so this estimate of tau cannot exceed about
    half a block.
    """
    sizes, sums = block_samples(samples)[kept][:, None], samples.energy_sums[kept]
    scatter = (sizes * (sums / sizes - sums.sum(axis=0) / sizes.sum()) ** 2).sum(axis=0)
    return samples.swap_interval * ratio(scatter, 2 * (len(sizes) - 1) * variance)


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
    kept = units.label >= 0
    acceptance = ratio(samples.accepted[kept].sum(axis=0), samples.tried[kept].sum(axis=0))
    return {
        "temperature": samples.temperatures,
        "sampled_energy": samples.energy_sums[kept].sum(axis=0)
        / block_samples(samples)[kept].sum(),
        "swap_rate": swap_rates,
        "overlap": overlap,
        "autocorrelation_time": _autocorrelation_times(samples, kept, variance),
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
        "ladder_energy": ratio(samples.energy_sums.mean(axis=2).sum(axis=0), sizes),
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


def measure_drift(samples: LadderSamples, first: int, middle: int, stop: int) -> Drift:
    """The drift from the blocks `first:middle` to the blocks `middle:stop`.

    With several repeats, its error comes from the paired differences. With one, it comes from the
    stretches of time within each of the two parts.
    """
    halves = choose_units(samples, first, middle), choose_units(samples, middle, stop)
    means, errors, energies = [], [], samples.energy_sums.mean(axis=2)
    for units in halves:
        sums = units.total(energies)
        sizes = units.total(block_samples(samples))
        without_each = ratio(sums.sum() - sums, sizes.sum() - sizes)
        means.append(np.append(sums.sum() / sizes.sum(), without_each))
        errors.append(float(jackknife_error(means[-1], sizes)))
    change = float(means[1][0] - means[0][0])
    if halves[1].source == "repeats" and halves[0].count == halves[1].count:
        error = float(jackknife_error(means[1] - means[0], sizes))
        return Drift(Estimate(change, error), halves[1].count - 1)
    return Drift(Estimate(change, math.hypot(*errors)), halves[0].count + halves[1].count - 2)
