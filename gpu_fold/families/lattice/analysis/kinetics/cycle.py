"""The analysis of chaperonin cycles, in the terms of Especial (2018), chapter 2."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_fold.analysis.jackknife import jackknife_error, leave_one_out
from gpu_fold.analysis.survival import Passages, groups_of, share_interval
from gpu_fold.families.lattice.analysis.folding import assisted_rate
from gpu_fold.families.lattice.analysis.kinetics.passages import check_count, timed_result
from gpu_fold.families.lattice.samples import COUNT_NAMES, PassageSamples
from gpu_fold.results import Estimate, PointResult, Table


def _yield(cycles: Passages) -> Estimate:
    """The yield of a cycle: the number of folded chains released, over the number of cycles made.

    The jackknife leaves out whole runs, since the cycles of one run are not independent.
    """
    if not cycles.time.any():
        return Estimate()
    group = groups_of(len(cycles.time))
    released, made = (
        leave_one_out(np.bincount(group, values).astype(np.float64)[:, None])[:, 0]
        for values in (cycles.arrived, cycles.time)
    )
    with np.errstate(invalid="ignore"):
        shares = released / made
    sizes = np.bincount(group).astype(np.float64)
    return Estimate(float(shares[0]), float(jackknife_error(shares, sizes)))


def _by_cycle(cycles: Passages, overall: float) -> Table:
    """A table of the yield of each successive cycle, and of the fraction of chains that remain.

    If a cycle erases a chain's memory, every cycle has the `overall` yield (equation 2.1).
    """
    numbers = np.arange(1, cycles.time.max(initial=0) + 1)
    entered = np.bincount(cycles.time)[:0:-1].cumsum()[::-1]
    released = np.bincount(cycles.time[cycles.arrived], minlength=len(numbers) + 1)[1:]
    share, left = released / entered, cycles.surviving(numbers)
    low, high = share_interval(share, entered.astype(np.float64))
    return {
        "cycle": numbers,
        "entered": entered,
        "released": released,
        "yield": share,
        "yield_err": np.sqrt(share * (1 - share) / entered),
        "yield_low": low,
        "yield_high": high,
        "remaining": left["share"],
        "remaining_err": left["share_err"],
        "remaining_without_memory": (1 - overall) ** numbers,
    }


def _trace(samples: PassageSamples) -> Table:
    """A table of the mean counts at the end of each stage of a cycle, averaged over all cycles.

    The errors are by jackknife over the pools of repeats.
    """
    stages, used = len(samples.wall_factors), samples.stage_samples.any(axis=1)
    sums = dict(zip(COUNT_NAMES[:3], np.moveaxis(samples.stage_counts, -1, 0), strict=False))
    if samples.contacts:
        sums |= {"q": sums["pairs"] / samples.contacts, "p_native": samples.stage_native}
    counted = samples.stage_samples[used].astype(np.float64)
    table: Table = {"phase": np.arange(1, stages + 1) / stages, "wall_factor": samples.wall_factors}
    for name, values in sums.items():
        with np.errstate(invalid="ignore"):
            means = leave_one_out(values[used].astype(np.float64)) / leave_one_out(counted)
        table[name], table[f"{name}_err"] = means[0], jackknife_error(means, counted[:, 0])
    return table


def analyse(samples: PassageSamples, parameters: Mapping[str, Any]) -> PointResult:
    cycles = Passages(samples.time // samples.cycle_length, samples.arrived)
    share = _yield(cycles)
    estimates = {
        "cycle_yield": share,
        "assisted_rate": assisted_rate(share, samples.cycle_seconds),
        "folding_rate": Estimate(*(part / samples.cycle_length for part in share)),
    }
    tables = {"cycles": _by_cycle(cycles, share.value), "cycle_trace": _trace(samples)}
    caveats = check_count(samples, "folding", samples.arrived)
    return timed_result(samples, parameters, estimates, tables, list(caveats))
