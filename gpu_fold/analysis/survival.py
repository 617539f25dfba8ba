"""First-passage times of independent runs, of which some are censored."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, stdtrit

from gpu_fold.analysis.advice import MARGIN, rounded_up, setting, short_by
from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.results import Estimate

GROUPS = 64
# The probability in each tail of a confidence interval, which thus covers 95%.
TAIL = 0.025

CURVE_POINTS = 101
MIN_PASSAGES, MIN_TESTS = 20, 20


def groups_of(runs: int) -> NDArray[np.int64]:
    """The jackknife group to which each run belongs."""
    return np.arange(runs) % GROUPS


def share_interval(share: NDArray[np.float64], runs: NDArray[np.float64]) -> NDArray[np.float64]:
    """The Clopper-Pearson (1934) interval of a binomial fraction, as `[low or high, ...]`."""
    hits, misses = share * runs, (1 - share) * runs
    low, high = betaincinv(hits, misses + 1, TAIL), betaincinv(hits + 1, misses, 1 - TAIL)
    return np.array([np.where(hits > 0, low, 0), np.where(misses > 0, high, 1)])


def longer_for(arrived: int, runs: int, wanted: float) -> float:
    """The factor on the time after which `wanted` of the runs have arrived, at a constant rate."""
    return math.log1p(-wanted / runs) / math.log1p(-max(arrived, 0.5) / runs)


def cure_for_few(arrived: int, cut_off: int, repeats: int, runs: int) -> float | str:
    """What gives MIN_PASSAGES: a factor on the time, or if the runs are too few, advice on them.

    Only the runs that were `cut_off` can still arrive. `runs` counts those of all the repeats.
    """
    if (possible := arrived + cut_off) >= MARGIN * MIN_PASSAGES:
        return longer_for(arrived, possible, MIN_PASSAGES)
    needed = MARGIN * short_by(arrived, MIN_PASSAGES) * runs / repeats
    return f"Try {setting('sampler.runs', rounded_up(needed))}."


@dataclass(frozen=True)
class Passages:
    """First-passage times. For a run that has not `arrived`, `time` is when it was censored."""

    time: NDArray[np.int64]
    arrived: NDArray[np.bool_]

    @cached_property
    def _distinct(self) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        return np.unique(self.time, return_inverse=True)

    def _counts(self, kept: NDArray[np.bool_]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The passages at each distinct time, and the runs still waiting just before it."""
        times, place = self._distinct
        events = np.bincount(place[kept & self.arrived], minlength=len(times))
        return events, np.bincount(place[kept], minlength=len(times))[::-1].cumsum()[::-1]

    def _mean(self, kept: NDArray[np.bool_], late: float) -> float:
        """The mean time: the area under the survival curve of Kaplan and Meier (1958).

        If runs remain at the end, the curve gets an exponential tail. The tail has the rate seen
        after the time `late`, so that an early lag does not bias it.
        """
        events, waiting = self._counts(kept)
        surviving = np.append(1, np.cumprod(1 - events / np.maximum(waiting, 1)))
        area = float(surviving[:-1] @ np.diff(self._distinct[0], prepend=0))
        if not surviving[-1]:
            return area
        seen = int((kept & self.arrived & (self.time >= late)).sum())
        watched = (self.time[kept] - late).clip(min=0).sum()
        return area + surviving[-1] * watched / seen if seen else np.nan

    @cached_property
    def mean(self) -> Estimate:
        if not self.arrived.any():
            return Estimate()
        group, late = groups_of(len(self.time)), float(np.median(self.time[self.arrived]))
        sizes = np.bincount(group).astype(np.float64)
        means = np.array([self._mean(group != out, late) for out in range(-1, len(sizes))])
        return Estimate(float(means[0]), float(jackknife_error(means, sizes)))

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval of the mean time, which is symmetric in its logarithm.

        If no run arrived, the lower bound assumes exponentially distributed times.
        """
        if not self.arrived.any():
            return float(self.time.sum(dtype=np.float64) / -np.log(TAIL)) or np.nan, np.inf
        value, error = self.mean
        width = stdtrit(min(len(self.time), GROUPS) - 1, 1 - TAIL) * error / (value or np.nan)
        return value * np.exp(-width), value * np.exp(width)

    def surviving(self, times: NDArray[np.int64]) -> dict[str, NDArray[np.float64]]:
        """The Kaplan-Meier fraction of runs that have not yet arrived at each of `times`.

        Its error is Greenwood's (1926), and its interval that of a binomial fraction with that
        error.
        """
        events, waiting = self._counts(np.ones(len(self.time), dtype=bool))
        row = np.searchsorted(self._distinct[0], times, side="right")
        share = np.append(1, np.cumprod(1 - events / waiting))[row]
        relative = np.append(0, np.cumsum(events / waiting / np.maximum(waiting - events, 1)))[row]
        variance, spread = share**2 * relative, share * (1 - share)
        runs = np.divide(
            spread, variance, np.full(len(row), len(self.time) * 1.0), where=spread > 0
        )
        low, high = share_interval(share, runs)
        return {"share": share, "share_err": np.sqrt(variance), "low": low, "high": high}

    @property
    def median(self) -> float:
        times = self._distinct[0]
        half = times[self.surviving(times)["share"] <= 0.5 + 1e-12]
        return float(half[0]) if len(half) else np.nan
