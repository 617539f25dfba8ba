"""The whole analysis of one point's Wang-Landau samples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.analysis.transitions import heat_capacity, heat_capacity_range
from gpu_fold.analysis.wham import normalise
from gpu_fold.families.lattice.analysis import wang_landau_checks
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.analysis.full_density import class_density, summarise
from gpu_fold.families.lattice.analysis.multicanonical import average_runs, run_estimates
from gpu_fold.families.lattice.samples import MOVE_NAMES, WangLandauSamples
from gpu_fold.results import PointResult, Table

COMPARED_TEMPERATURES = 100
MIN_STAGE_SHARE = 0.22
_BY_STAGE = (
    "ln_g",
    "visits",
    "window_scores",
    "window_samples",
    "window_swaps",
    "descents",
    "longest_stay",
)


def _after_burn_in(samples: WangLandauSamples) -> WangLandauSamples:
    """Drop the first stored stage if it holds only a small share of the samples.

    That stage has the worst weights, and its walkers had the least time to settle.
    """
    rounds = samples.stage_rounds
    if len(rounds) < 3 or rounds[0] >= MIN_STAGE_SHARE * rounds.sum():
        return samples
    kept = samples.cell[:, 1] > 0
    changes = {
        name: value[kept] for name, value in vars(samples).items() if name.startswith("cell")
    }
    changes["cell"] = changes["cell"] - np.array([0, 1, 0], dtype=np.int32)
    changes["observed"] = {name: sums[kept] for name, sums in samples.observed.items()}
    changes |= {name: getattr(samples, name)[:, 1:] for name in _BY_STAGE}
    return replace(samples, stage_rounds=rounds[1:], **changes)


def _units(samples: WangLandauSamples) -> NDArray[np.int64]:
    """The jackknife unit of each `[repeat, stage]`: its pool, or its stage if there is one pool.

    Without production the stages are not independent, so the units are then always the pools.
    """
    pools, stages = np.meshgrid(
        samples.repeat_pool, range(len(samples.stage_rounds)), indexing="ij"
    )
    if samples.repeat_pool.any() or not samples.production:
        return np.asarray(pools)
    # A last stage that has hardly begun is too short to be a unit, and joins the one before.
    stages[:, -1] -= samples.stage_rounds[-1] < samples.stage_rounds.max() / 16
    return np.asarray(stages)


def _selections(unit: NDArray[np.int64]) -> list[NDArray[np.bool_]]:
    """Masks `[repeat, stage]` for the jackknife: all runs, and then all but each unit's in turn."""
    return [unit >= 0, *(unit != left_out for left_out in range(unit.max() + 1) if unit.any())]


def _learnt(samples: WangLandauSamples, runs: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The learnt ln g: the mean of the repeats' last ln g, each on the classes that it has seen."""
    repeats = runs.any(axis=1)
    ln_g, seen = samples.ln_g[repeats, -1], samples.seen[repeats]
    shared = seen.all(axis=0)
    anchors = seen & shared if shared.any() else seen
    level = (ln_g * anchors).sum(axis=1, keepdims=True) / anchors.sum(axis=1, keepdims=True)
    mean = ((ln_g - level) * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    mean[~seen.any(axis=0)] = -np.inf
    return np.asarray(mean - normalise(mean)[1])


def _disagreement(density: LatticeDensity, learnt: LatticeDensity) -> float:
    """How far C_V from production and C_V from the learnt weights differ, beyond three errors.

    The largest such gap is returned, as a fraction of the height of the peak.
    """
    energy, ln_g_re = density.by_energy
    grid = np.geomspace(*heat_capacity_range(energy, ln_g_re[0]), COMPARED_TEMPERATURES)
    produced, other = (
        np.array([heat_capacity(energy, ln_g, grid)[0] for ln_g in each.by_energy[1]])
        for each in (density, learnt)
    )
    gap = produced - other
    beyond = np.abs(gap[0]) - 3 * np.nan_to_num(jackknife_error(gap, density.unit_sizes))
    return float(max(beyond.max(), 0) / (produced[0].max() or 1))


def _judged(
    samples: WangLandauSamples,
    unit_of_cell: NDArray[np.int64],
    density: LatticeDensity,
    energy_of_level: NDArray[np.float64],
) -> Table:
    """A table of ln g and its convergence, with a row for each distinct `energy_of_level`."""
    table = replace(density, energy_l=energy_of_level[density.level_l]).density_of_states()
    rows, units = len(table["energy"]), len(density.unit_sizes)
    row_of_cell = np.searchsorted(table["energy"], energy_of_level)[samples.cell[:, 2]]
    visits = np.bincount(unit_of_cell * rows + row_of_cell, samples.cell_samples, units * rows)
    visits = visits.reshape(units, rows)
    return {
        **table,
        "samples": visits.sum(axis=0).astype(np.int64),
        "units_visiting": (visits > 0).sum(axis=0),
        "converged": wang_landau_checks.converged(samples, table["ln_g_err"], visits > 0).astype(
            np.int64
        ),
    }


def _facts(
    samples: WangLandauSamples, unit: NDArray[np.int64], levels: Table, classes: Table
) -> dict[str, Any]:
    stays = (samples.longest_stay / samples.stage_rounds)[:, samples.stage_rounds.argmax()]
    tried = zip(MOVE_NAMES, samples.accepted.tolist(), samples.tried.tolist(), strict=True)
    trades = samples.window_swaps[..., :-1].sum(axis=(0, 1))
    bands = {
        "bands": len(classes["converged"]),
        "bands_not_converged": int((classes["converged"] == 0).sum()),
    }
    return {
        "estimate_from": "production" if samples.production else "learning",
        "errors_from": "repeats" if samples.repeat_pool.any() else "stages",
        "independent_units": int(unit.max()) + 1,
        "levels": len(levels["converged"]),
        "levels_not_converged": int((levels["converged"] == 0).sum()),
        **(bands if samples.band_bits else {}),
        "ln_f": float(samples.ln_f.max()),
        "ground_state_visits": int(levels["samples"][0]) * samples.merge_interval,
        "descents": int(samples.descents.sum()),
        "longest_stay": float(stays.max()),
        **({"fewest_window_swaps": int(trades.min())} if len(trades) else {}),
        **{f"acceptance_{name.replace('-', '_')}": a / n for name, a, n in tried if n},
    }


def analyse(samples: WangLandauSamples, parameters: Mapping[str, Any]) -> PointResult:
    samples = _after_burn_in(samples)
    caveats = list(wang_landau_checks.completeness(samples))
    density, ln_g_rc, facts = None, np.zeros((1, 0)), {}
    levels = dict.fromkeys(
        ("ln_g_wang_landau", "samples", "units_visiting", "converged"), np.zeros(0)
    )
    if samples.visits.any():
        unit = _units(samples)
        chosen = _selections(unit)
        learnt_rc = np.array([_learnt(samples, runs) for runs in chosen])
        ln_g_rc = learnt_rc
        if samples.production:
            runs_c = run_estimates(samples)
            ln_g_rc = np.array(
                [average_runs(runs_c[runs], samples.visits[runs]) for runs in chosen]
            )
        sizes = np.bincount(unit.ravel(), samples.visits.sum(axis=2).ravel()).astype(np.float64)
        pool, stage, _ = samples.cell.T
        first_repeat = np.unique(samples.repeat_pool, return_index=True)[1]
        unit_of_cell = unit[first_repeat[pool], stage]
        density, learnt = (
            class_density(samples, ln_g, unit_of_cell, sizes) for ln_g in (ln_g_rc, learnt_rc)
        )
        levels = _judged(samples, unit_of_cell, density, samples.level_energy)
        levels["ln_g_wang_landau"] = learnt.by_energy[1][0]
        classes = _judged(samples, unit_of_cell, density, samples.class_energy[samples.level_class])
        facts = _facts(samples, unit, levels, classes)
        if samples.production:
            facts["learning_disagreement"] = _disagreement(density, learnt)
        caveats += wang_landau_checks.checks(samples, levels, classes, facts)
    return summarise(
        samples,
        parameters,
        density,
        ln_g_rc,
        level_columns=levels,
        diagnostics=facts,
        caveats=caveats,
    )
