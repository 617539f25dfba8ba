"""Running histograms, autocorrelation and g(E, Rg), from the time series of replica exchange."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.jackknife import jackknife_error, leave_one_out, tally
from gpu_fold.analysis.vectorised import relabel
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.samples import ExchangeSamples
from gpu_fold.results import Table

TIME_BINS = 16
# The number of bins for each doubling of Rg, as in the joint histograms of the other samplers.
BINS_PER_DOUBLING = 16


def _empty(*names: str) -> Table:
    return dict.fromkeys(names, np.zeros(0))


def shown_rungs(samples: ExchangeSamples, melting: float) -> list[int]:
    """The rungs to show: the coldest, that nearest T_m and the warmest (Especial 2018, 3.2.8)."""
    ladder = samples.temperatures
    middle = int(np.abs(ladder - melting).argmin()) if np.isfinite(melting) else len(ladder) // 2
    return sorted({0, middle, len(ladder) - 1})


def running_histograms(samples: ExchangeSamples, rungs: list[int]) -> Table:
    """Energy histograms of successive stretches of the whole run, burn-in included.

    The column `step` is the end of each stretch.
    """
    repeats, times, _ = samples.series_energy.shape
    if not (repeats and times):
        return _empty("temperature", "step", "energy", "share")
    stretches = min(TIME_BINS, times)
    lengths = times // stretches + (np.arange(stretches) < times % stretches)
    shown = samples.series_energy[..., rungs]
    energies = np.unique(shown)
    histogram = np.arange(len(rungs)) * stretches + np.arange(stretches).repeat(lengths)[:, None]
    counts = np.bincount((histogram * len(energies) + np.searchsorted(energies, shown)).ravel())
    cells = counts.nonzero()[0]
    rung, stretch, energy = np.unravel_index(cells, (len(rungs), stretches, len(energies)))
    return {
        "temperature": samples.temperatures[rungs][rung],
        "step": lengths.cumsum()[stretch] * samples.thinning * samples.swap_interval,
        "energy": energies[energy],
        "share": counts[cells] / (repeats * lengths[stretch]),
    }


def _half_squares(energy: NDArray[np.float64], stride: int) -> dict[int, NDArray[np.float64]]:
    """The variogram <(E(t + lag) - E(t))^2> / 2 `[rung, repeat]`, at lags that double.

    Unlike the autocovariance, it needs no estimate of the mean.
    """
    series, found = np.ascontiguousarray(energy.transpose(2, 0, 1)), {}
    for power in range((series.shape[2] // 4).bit_length()):
        change = series[..., 1 << power :] - series[..., : -(1 << power)]
        found[stride << power] = np.vecdot(change, change) / (2 * change.shape[2])
    return found


def autocorrelation(
    samples: ExchangeSamples, density: LatticeDensity, rungs: list[int], burn_in_steps: int
) -> Table:
    """The autocorrelation function of the energy at each of the temperatures `rungs`.

    Short lags come from the last, unthinned samples, and long lags from the thinned series.
    """
    stride, ladder = samples.thinning * samples.swap_interval, samples.temperatures[rungs]
    kept = samples.series_energy[:, burn_in_steps // stride :, rungs]
    lags = _half_squares(samples.recent_energy[..., rungs], samples.swap_interval)
    lags |= _half_squares(kept, stride)
    energy, ln_g = density.by_energy
    variances = canonical(energy, ln_g[:1], ladder).variance[0]
    if not (lags and len(kept) and (varied := variances > 1e-12).any()):
        return _empty("temperature", "lag", "correlation", "correlation_err")
    steps = sorted(lags)
    each = 1 - np.array([lags[step] for step in steps]).T[:, varied] / variances[varied, None]
    means = leave_one_out(each.reshape(len(kept), -1)) / leave_one_out(np.ones((len(kept), 1)))
    return {
        "temperature": ladder[varied].repeat(len(steps)),
        "lag": np.array(steps * varied.sum().item()),
        "correlation": means[0],
        "correlation_err": jackknife_error(means, np.ones(len(kept))),
    }


def gyration_density(
    samples: ExchangeSamples, density: LatticeDensity, burn_in_steps: int
) -> Table:
    """g(E, Rg) = g(E) P(Rg | E), at the energies that occur in the time series.

    The errors of the two factors are nearly independent, and are added in quadrature.
    """
    first = burn_in_steps // (samples.thinning * samples.swap_interval)
    (energy, ln_g), energies = density.by_energy, samples.series_energy[:, first:]
    of_sample = energy.searchsorted(energies)
    known = energy.take(of_sample, mode="clip") == energies
    repeat, of_sample, repeats = known.nonzero()[0], of_sample[known], max(len(energies), 1)
    mantissa, exponent = np.frexp(samples.series_gyration[:, first:][known])
    # A bin's number is its doubling, and then its place within that.
    number = ((2 * mantissa + exponent) * BINS_PER_DOUBLING).astype(np.int64)
    lowest, width = number.min(initial=0), number.max(initial=0) + 1 - number.min(initial=0)
    cells, column = relabel(of_sample * width + (number - lowest))
    row, place = np.divmod(cells, width)
    doubling, place = np.divmod(place + lowest, BINS_PER_DOUBLING)
    ones = np.ones(len(repeat))
    (count,) = tally(repeat, repeats, column, len(cells), ones)
    (total,) = tally(repeat, repeats, of_sample, len(energy), ones)
    with np.errstate(divide="ignore", invalid="ignore"):
        ln_share = np.log(count / total.take(row, axis=1))
    of_energy = jackknife_error(ln_g, density.unit_sizes)[row]
    return {
        "energy": energy[row],
        "value": np.ldexp(1 + (place + 0.5) / BINS_PER_DOUBLING, doubling - 2),
        "ln_g": ln_g[0, row] + ln_share[0],
        "ln_g_err": np.hypot(jackknife_error(ln_share, np.ones(repeats)), of_energy),
    }
