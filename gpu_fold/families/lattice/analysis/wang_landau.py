"""The whole analysis of one point's Wang-Landau samples."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.jackknife import jackknife_error, leave_one_out, split_units
from gpu_fold.analysis.support import LevelSupport
from gpu_fold.analysis.transitions import heat_capacity, heat_capacity_range
from gpu_fold.families.lattice.analysis.checks import wang_landau as wang_landau_checks
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.analysis.full_density import class_density, summarise
from gpu_fold.families.lattice.analysis.multicanonical import average_runs, run_estimates
from gpu_fold.families.lattice.samples import MOVE_NAMES, KeptWalks, WangLandauSamples
from gpu_fold.results import Caveat, PointResult, Table
from gpu_fold.samples import MAX_POOLS

COMPARED_TEMPERATURES = 100
MIN_STAGE_SHARE = 0.22
_Samples = TypeVar("_Samples", bound=WangLandauSamples)
_BY_STAGE = (
    "ln_g",
    "visits",
    "window_scores",
    "window_samples",
    "window_swaps",
    "descents",
    "longest_stay",
    "weighted_visits",
    "age_sums",
)


def after_burn_in(samples: _Samples) -> _Samples:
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
    changes |= {name: value[:, 1:] for name, value in vars(samples).items() if name in _BY_STAGE}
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


def _split(samples: WangLandauSamples) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The jackknife's labels `[repeat, stage]` and sizes. A pool is split after a stage."""
    later = (np.arange(len(samples.stage_rounds)) > 0) & (
        samples.split_in_time and bool(samples.production)
    )
    return split_units(_units(samples), later, samples.visits.sum(axis=2))


def _selections(samples: WangLandauSamples) -> NDArray[np.bool_]:
    """The runs `[r, repeat, stage]` that each estimate of the jackknife uses."""
    label, sizes = _split(samples)
    own = np.equal.outer(np.arange(sizes.size), label).astype(np.float64)
    return leave_one_out(own, sizes.ndim > 1) > 0


def _kept_labels(samples: WangLandauSamples, kept: KeptWalks) -> NDArray[np.int64]:
    """The jackknife label of each kept conformation. A stage is as long as all before it."""
    pool = np.unique(kept.repeat % MAX_POOLS, return_inverse=True)[1]
    doublings = np.frexp(np.append(kept.step, samples.steps) // samples.merge_interval - 1)[1]
    stages = len(samples.stage_rounds)
    stage = (stages - 1 + doublings[:-1] - doublings[-1]).clip(0, stages - 1)
    first_repeat = np.unique(samples.repeat_pool, return_index=True)[1]
    return np.asarray(_split(samples)[0][first_repeat[pool], stage])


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
    produced, other = (heat_capacity(energy, each.by_energy[1], grid) for each in (density, learnt))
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
    rows, units = len(table["energy"]), density.unit_sizes.shape[-1]
    row_of_cell = np.searchsorted(table["energy"], energy_of_level)[samples.cell[:, 2]]
    visits = np.bincount(
        unit_of_cell % units * rows + row_of_cell, samples.cell_samples, units * rows
    )
    visits = visits.reshape(units, rows)
    return {
        **table,
        "samples": visits.sum(axis=0).astype(np.int64),
        "units_visiting": (visits > 0).sum(axis=0),
        "converged": wang_landau_checks.converged(samples, table["ln_g_err"], visits > 0).astype(
            np.int64
        ),
    }


def _support(samples: WangLandauSamples, density: LatticeDensity, classes: Table) -> LevelSupport:
    """A level has converged if its class has, since the levels of a band share one weight.

    The lowest level is in doubt too if a lower one is known to exist, but has no samples.
    """
    class_energy_l = samples.class_energy[samples.level_class[density.level_l]]
    doubtful_l = classes["converged"][classes["energy"].searchsorted(class_energy_l)] == 0
    lowest = density.energy_l.min()
    native_missed = density.contacts and not samples.cell_native.any()
    if native_missed or samples.best_energies.min(initial=np.inf) < lowest:
        doubtful_l |= density.energy_l == lowest
    return LevelSupport(density.energy_l[doubtful_l])


def _facts(samples: WangLandauSamples, units: int, levels: Table, classes: Table) -> dict[str, Any]:
    tried = zip(MOVE_NAMES, samples.accepted.tolist(), samples.tried.tolist(), strict=True)
    bands = {
        "bands": len(classes["converged"]),
        "bands_not_converged": int((classes["converged"] == 0).sum()),
    }
    return {
        "errors_from": "repeats" if samples.repeat_pool.any() else "stages",
        "independent_units": units,
        "levels": len(levels["converged"]),
        "levels_not_converged": int((levels["converged"] == 0).sum()),
        **(bands if samples.band_bits else {}),
        "ground_state_visits": int(levels["samples"][0]) * samples.merge_interval,
        "descents": int(samples.descents.sum()),
        **{f"acceptance_{name.replace('-', '_')}": a / n for name, a, n in tried if n},
    }


class Pooled(NamedTuple):
    """The density of states from all runs, with the tables and facts by which it is judged.

    `levels` has a row for each energy, and `classes` for each energy that a class has.
    """

    density: LatticeDensity
    ln_g_rc: NDArray[np.float64]
    unit_of_cell: NDArray[np.int64]
    levels: Table
    classes: Table
    facts: dict[str, Any]


def pool_runs(samples: WangLandauSamples) -> Pooled:
    (unit, sizes), selections = _split(samples), _selections(samples)
    if samples.production:
        runs_c = run_estimates(samples)
        ln_g_rc = np.array([average_runs(runs_c[k], samples.visits[k]) for k in selections])
    else:
        ln_g_rc = np.array([_learnt(samples, runs) for runs in selections])
    pool, stage, _ = samples.cell.T
    first_repeat = np.unique(samples.repeat_pool, return_index=True)[1]
    unit_of_cell = unit[first_repeat[pool], stage]
    density = class_density(samples, ln_g_rc, unit_of_cell, sizes)
    levels = _judged(samples, unit_of_cell, density, samples.level_energy)
    classes = _judged(samples, unit_of_cell, density, samples.class_energy[samples.level_class])
    facts = _facts(samples, sizes.shape[-1], levels, classes)
    density = replace(density, support=_support(samples, density, classes))
    return Pooled(density, ln_g_rc, unit_of_cell, levels, classes, facts)


def result_of(
    samples: WangLandauSamples,
    parameters: Mapping[str, Any],
    pooled: Pooled | None,
    more_columns: Sequence[str],
    more_caveats: Iterable[Caveat] = (),
) -> PointResult:
    """The result of a point. Without samples, its table of levels has only its columns' names."""
    caveats = [*wang_landau_checks.completeness(samples), *more_caveats]
    facts: dict[str, Any] = {}
    if pooled is None:
        names = *more_columns, "samples", "units_visiting", "converged"
        density, ln_g_rc = None, np.zeros((1, 0))
        levels = dict.fromkeys(names, np.zeros(0))
    else:
        density, ln_g_rc, _, levels, classes, facts = pooled
        caveats += wang_landau_checks.checks(samples, levels, classes, facts)
    return summarise(
        samples,
        parameters,
        density,
        ln_g_rc,
        level_columns=levels,
        diagnostics=facts,
        caveats=caveats,
        label_kept=partial(_kept_labels, samples),
    )


def _add_learning(samples: WangLandauSamples, pooled: Pooled) -> None:
    """Add what only Wang-Landau has: the learnt ln g, and the facts of its schedule and windows."""
    learnt_rc = np.array([_learnt(samples, runs) for runs in _selections(samples)])
    learnt = class_density(samples, learnt_rc, pooled.unit_of_cell, pooled.density.unit_sizes)
    pooled.levels["ln_g_wang_landau"] = learnt.by_energy[1][0]
    stays = (samples.longest_stay / samples.stage_rounds)[:, samples.stage_rounds.argmax()]
    pooled.facts.update(
        estimate_from="production" if samples.production else "learning",
        ln_f=float(samples.ln_f.max()),
        longest_stay=float(stays.max()),
    )
    if len(trades := samples.window_swaps[..., :-1].sum(axis=(0, 1))):
        pooled.facts["fewest_window_swaps"] = int(trades.min())
    if samples.production:
        pooled.facts["learning_disagreement"] = _disagreement(pooled.density, learnt)


def analyse(samples: WangLandauSamples, parameters: Mapping[str, Any]) -> PointResult:
    samples = after_burn_in(samples)
    if pooled := pool_runs(samples) if samples.visits.any() else None:
        _add_learning(samples, pooled)
    return result_of(samples, parameters, pooled, ["ln_g_wang_landau"])
