"""Running histograms, autocorrelation and g(E, Rg), from the time series of replica exchange."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.density import leave_one_out
from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.samples import ExchangeSamples
from gpu_fold.results import Table

TIME_BINS = 16
# The number of bins for each doubling of Rg, as in the joint histograms of the other samplers.
BINS_PER_DOUBLING = 16


def _joined(parts: list[Table], *names: str) -> Table:
    return {n: np.concatenate([part[n] for part in parts] or [np.zeros(0)]) for n in names}


def shown_rungs(samples: ExchangeSamples, melting: float) -> list[int]:
    """The rungs to show: the coldest, that nearest T_m and the warmest (Especial 2018, 3.2.8)."""
    ladder = samples.temperatures
    middle = int(np.abs(ladder - melting).argmin()) if np.isfinite(melting) else len(ladder) // 2
    return sorted({0, middle, len(ladder) - 1})


def running_histograms(samples: ExchangeSamples, rungs: list[int]) -> Table:
    """Energy histograms of successive stretches of the whole run, burn-in included.

    The column `step` is the end of each stretch.
    """
    times, parts = samples.series_energy.shape[1], []
    stretches = np.array_split(np.arange(times), min(TIME_BINS, times)) if times else []
    for rung in rungs if len(samples.series_energy) else []:
        for rows in stretches:
            energy, count = np.unique(samples.series_energy[:, rows, rung], return_counts=True)
            step = (rows[-1] + 1) * samples.thinning * samples.swap_interval
            labels = np.broadcast_arrays(samples.temperatures[rung], step, energy)
            parts.append(dict(zip(("temperature", "step", "energy"), labels, strict=True)))
            parts[-1]["share"] = count / count.sum()
    return _joined(parts, "temperature", "step", "energy", "share")


def _half_squares(energy: NDArray[np.float64], stride: int) -> dict[int, NDArray[np.float64]]:
    """The variogram <(E(t + lag) - E(t))^2> / 2 of each repeat, at lags that double.

    Unlike the autocovariance, it needs no estimate of the mean.
    """
    lags = 1 << np.arange((energy.shape[1] // 4).bit_length())
    return {
        int(lag * stride): ((energy[:, lag:] - energy[:, :-lag]) ** 2).mean(axis=1) / 2
        for lag in lags
    }


def autocorrelation(
    samples: ExchangeSamples, density: LatticeDensity, rungs: list[int], burn_in_steps: int
) -> Table:
    """The autocorrelation function of the energy at each of the temperatures `rungs`.

    Short lags come from the last, unthinned samples, and long lags from the thinned series.
    """
    stride, parts = samples.thinning * samples.swap_interval, []
    ladder = samples.temperatures[rungs]
    variances = density.curves(ladder)["heat_capacity"][0] * ladder**2
    for rung, variance in zip(rungs, variances, strict=True):
        kept = samples.series_energy[:, burn_in_steps // stride :, rung]
        lags = _half_squares(samples.recent_energy[..., rung], samples.swap_interval)
        lags |= _half_squares(kept, stride)
        if lags and len(kept) and variance > 1e-12:
            steps = np.array(sorted(lags))
            each = 1 - np.array([lags[step] for step in steps]).T / variance
            means = leave_one_out(each) / leave_one_out(np.ones((len(each), 1)))
            parts.append(
                {
                    "temperature": np.full(len(steps), samples.temperatures[rung]),
                    "lag": steps,
                    "correlation": means[0],
                    "correlation_err": jackknife_error(means, np.ones(len(each))),
                }
            )
    return _joined(parts, "temperature", "lag", "correlation", "correlation_err")


def gyration_density(
    samples: ExchangeSamples, density: LatticeDensity, burn_in_steps: int
) -> Table:
    """g(E, Rg) = g(E) P(Rg | E), at the energies that occur in the time series.

    The errors of the two factors are nearly independent, and are added in quadrature.
    """
    first = burn_in_steps // (samples.thinning * samples.swap_interval)
    energies, table = samples.series_energy[:, first:], density.density_of_states()
    known = np.isin(energies, table["energy"])
    mantissa, exponent = np.frexp(samples.series_gyration[:, first:][known])
    centres = (np.floor(2 * mantissa * BINS_PER_DOUBLING) + 0.5) / BINS_PER_DOUBLING
    values, of_value = np.unique(np.ldexp(centres, exponent - 1), return_inverse=True)
    width, repeats = max(len(values), 1), max(len(energies), 1)
    flat = np.searchsorted(table["energy"], energies[known]) * width + of_value
    cells, column = np.unique(flat, return_inverse=True)
    counted = np.bincount(np.nonzero(known)[0] * len(cells) + column, None, repeats * len(cells))
    count = leave_one_out(counted.reshape(repeats, len(cells)).astype(np.float64))
    row = cells // width
    with np.errstate(divide="ignore", invalid="ignore"):
        ln_share = np.log(count / [np.bincount(row, each)[row] for each in count])
    error = np.hypot(jackknife_error(ln_share, np.ones(repeats)), table["ln_g_err"][row])
    return {
        "energy": table["energy"][row],
        "value": values[cells % width],
        "ln_g": table["ln_g"][row] + ln_share[0],
        "ln_g_err": np.where(np.isfinite(error), error, np.nan),
    }
