"""The analysis of replica exchange or simulated tempering off the lattice, with binned energies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis import ladder_checks
from gpu_fold.analysis.advice import Shortfall, setting
from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.density import Density
from gpu_fold.analysis.error_blocks import Units, choose_burn_in, choose_units
from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.jackknife import tally
from gpu_fold.analysis.kept_ensembles import ladder_source
from gpu_fold.analysis.ladder_mixing import history_table, ladder_table, ratio
from gpu_fold.analysis.support import LadderSupport, overlap_gaps
from gpu_fold.analysis.temperature_grids import ladder_grid
from gpu_fold.analysis.transitions import melting_temperatures
from gpu_fold.analysis.wham import solve_ensembles, solve_wham
from gpu_fold.results import Caveat, Estimate, PointResult, Table
from gpu_fold.samples import BinnedSamples, SteppedSamples

# Each rung (temperature of the ladder) should have at least this fraction of an equal share of the
# samples.
MIN_RUNG_SHARE = 0.1
# Rungs that hardly ever swap do so about a third of the time once their step has so many parts.
GAP_PARTS = 3


@dataclass(frozen=True, kw_only=True)
class BinnedDensity(Density):
    """A density of states whose levels are bins of energy, each at the mean of its samples."""

    level_width: float = 0

    def curves(self, temperatures: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """The canonical averages. Sheppard's correction adds the bins' own variance to C_V."""
        found = canonical(self.energy_l, self.ln_g_rl, temperatures, [*self.mean_rl.values()])
        return {
            "energy": found.energy,
            "heat_capacity": (found.variance + self.level_width**2 / 12) / temperatures**2,
            **dict(zip(self.mean_rl, found.means, strict=True)),
        }


def _density(
    samples: BinnedSamples, sums: Mapping[str, NDArray[Any]], units: Units
) -> tuple[BinnedDensity, bool]:
    """The density of states by WHAM, and whether WHAM converged. Without samples it is all NaN."""
    if not units.count:
        unknown, level = np.full((1, 1), np.nan), np.zeros(1, dtype=np.int64)
        means = dict.fromkeys(sums, unknown)
        sizes = np.zeros(0)
        return BinnedDensity(
            level_l=level, energy_l=np.zeros(1), ln_g_rl=unknown, mean_rl=means, unit_sizes=sizes
        ), True
    pool, block, level = samples.cell.T
    (label, sizes), given_rk = units.split, units.rows(samples.rung_samples)
    unit = label[pool, block]
    levels, column = np.unique(level[kept := unit >= 0], return_inverse=True)
    cells = (each[kept] for each in (samples.cell_samples, samples.cell_energy, *sums.values()))
    count_rl, energy_rl, *sums_rl = tally(unit[kept], sizes.shape, column, len(levels), *cells)
    energy_l, beta_k = energy_rl[0] / count_rl[0], 1 / samples.temperatures
    f_k, solutions = solve_wham(energy_l, count_rl[0], beta_k).f_k, []
    for count_l, given_k in zip(count_rl, given_rk, strict=True):
        met = given_k > 0
        shares = count_l / count_l.sum(), given_k[met] / given_k.sum()
        solutions.append(solve_ensembles(np.outer(energy_l, beta_k[met]), *shares, f_k[met]))
    with np.errstate(divide="ignore"):
        ln_g_rl = np.log(count_rl) + [solution.ln_weight_l for solution in solutions]
    density = BinnedDensity(
        level_l=levels.astype(np.int64),
        energy_l=energy_l,
        ln_g_rl=ln_g_rl - normalise(ln_g_rl)[1][:, None],
        mean_rl=dict(zip(sums, (each / np.maximum(count_rl, 1) for each in sums_rl), strict=True)),
        unit_sizes=sizes,
        level_width=samples.level_width,
    )
    return density, all(solution.converged for solution in solutions)


def _ladder(
    samples: BinnedSamples, units: Units, density: Density, move_names: Sequence[str]
) -> Table:
    kept = units.label >= 0
    given = samples.rung_samples[kept].sum(axis=0)
    swap_rates = ratio(samples.swaps[kept].sum(axis=0), samples.offers[kept].sum(axis=0))
    table = ladder_table(samples, units, density, swap_rates, move_names)
    return {**table, "share": ratio(given, given.sum())}


def finer_ladder(temperatures: NDArray[np.float64], wide: NDArray[np.bool_], parts: int) -> str:
    """The advice to split the step above each `wide` rung into so many parts."""
    steps = zip(temperatures, temperatures[1:], wide, strict=False)
    added = (np.geomspace(cold, warm, parts + 1)[1:-1] for cold, warm, split in steps if split)
    ladder = sorted({*temperatures.tolist(), *(float(f"{t:.4g}") for own in added for t in own)})
    return f"Try {setting('sampler.temperatures', ladder)}."


def filled_gaps(ladder: Table) -> Iterator[Caveat]:
    """The cure of `overlap_gap` for a result that has no curve of C_V to lay a ladder by."""
    if (gaps := overlap_gaps(ladder)).any():
        yield Caveat("overlap_gap", finer_ladder(ladder["temperature"], gaps, GAP_PARTS))


def _uneven(ladder: Table) -> Iterator[Caveat]:
    shares, temperatures = ladder["share"], ladder["temperature"]
    rung, needed = int(shares.argmin()), MIN_RUNG_SHARE / len(shares)
    if shares[rung] < needed:
        beside = np.isin(np.arange(len(shares)), (rung - 1, rung))
        yield Shortfall(
            "weights_not_tuned",
            f"T = {temperatures[rung]:.4g} has {shares[rung]:.1%} of the samples, where "
            f"{needed:.1%} are needed. Closer rungs make the weights matter less, and a longer run "
            f"tunes them better. {finer_ladder(temperatures, beside, 2)}",
        )


def _no_profile(_: float) -> Table:
    """Bins of energy do not resolve Q, so F(Q) has its columns and no rows."""
    none = np.zeros(0)
    return {
        "temperature": none,
        "pairs": none.astype(np.int64),
        "free_energy": none,
        "free_energy_err": none,
        "supported": none.astype(np.int64),
    }


def binned_result(
    samples: BinnedSamples,
    parameters: Mapping[str, Any],
    sums: Mapping[str, NDArray[Any]],
    move_names: Sequence[str] = (),
) -> tuple[PointResult, BinnedDensity]:
    """The result of a point, as yet without its conformations, and its density of states.

    `sums` holds, for each observable, its sum over the samples in each cell of the histogram.
    """
    blocks, span = samples.rounds.shape[1], samples.temperatures[[0, -1]]
    burn_in = choose_burn_in(samples) if blocks else 0
    units = choose_units(samples, burn_in, blocks)
    density, wham_converged = _density(samples, sums, units)
    if units.count:
        ladder = _ladder(samples, units, density, move_names)
        given_k = units.total(samples.rung_samples).sum(axis=0)
        density = replace(density, support=LadderSupport.of(ladder, given_k, samples.swap_interval))
    working = density.curves(np.array([samples.working_temperature]))
    names = "melting_temperature", "folding_temperature", "energy_drift"
    estimates = dict.fromkeys(names, Estimate())
    estimates |= {name: density.estimate(working[name][:, 0]) for name in ("energy", *sums)}
    tables = {
        "thermodynamics": density.thermodynamics(samples.temperatures),
        "curves": density.thermodynamics(density.curve_temperatures(ladder_grid(*span).copy())),
        "density_of_states": density.density_of_states(),
        "history": history_table(samples, burn_in),
    }
    facts: dict[str, Any] = {"working_temperature": samples.working_temperature}
    warnings = list(ladder_checks.completeness(samples))
    if units.count:
        tables["ladder"] = ladder
        verdict = ladder_checks.judge_ladder(samples, units, ladder, burn_in)
        facts |= verdict.facts
        estimates["energy_drift"] = verdict.drift
        estimates["melting_temperature"] = density.estimate(melting_temperatures(density, *span))
        at = dict.fromkeys(("energy", *sums), samples.working_temperature)
        melting = {"melting_temperature": estimates["melting_temperature"].value}
        facts |= density.unsupported(melting | at)
        warnings += [
            *verdict.warnings,
            *_uneven(ladder),
            *ladder_checks.overlap(ladder, wham_converged),
            *ladder_checks.block_errors(samples, facts),
        ]
    point = PointResult(
        parameters=parameters,
        complete=samples.complete,
        attempts=samples.attempts,
        estimates=estimates,
        lowest_energy=np.nan,
        warnings=warnings,
        diagnostics=facts,
        tables=tables,
        best_conformations=[],
        _thermodynamics=density.thermodynamics,
        _profile=_no_profile,
        _source=ladder_source(samples, facts.get("burn_in_steps", 0)),
    )
    return point, density


def compare_binned_starts(
    samples: BinnedSamples,
    point: PointResult,
    sums: Mapping[str, NDArray[Any]],
    extremes: Sequence[tuple[str, str]],
) -> Iterator[Caveat]:
    """`compare_ladder_starts` for some `sums` in each cell, by the words that name them."""
    burn_in, (pool, block, _) = point.tables["history"]["burn_in"], samples.cell.T
    units, places = choose_units(samples, burn_in.sum(), len(burn_in)), pool * len(burn_in) + block
    by_block = {
        words: np.bincount(places, each, samples.rounds.size).reshape(-1, len(burn_in), 1)
        for words, each in sums.items()
    }
    return ladder_checks.compare_ladder_starts(samples, units, by_block, extremes)


def dynamics_checks(
    samples: SteppedSamples, time_step: float, point: PointResult
) -> Iterator[Caveat]:
    yield from ladder_checks.with_losses(samples, samples.lost_repeats, time_step, point.warnings)
    _, block, level = samples.cell.T
    if "ladder" in point.tables:
        settled = point.tables["history"]["burn_in"][block] == 0
        if strained := int(samples.cell_samples[settled & (level == samples.top_level)].sum()):
            yield ladder_checks.unsettled(
                f"After burn-in {strained:,} samples are strained beyond the histogram of "
                f"energies, where none may be. {setting('sampler.start', 'native')} avoids the "
                "strain of a start."
            )
