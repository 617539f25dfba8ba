"""The results that follow from a density of states over all energies, by Wang-Landau or exact."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.advice import Shortfall
from gpu_fold.analysis.transitions import heat_capacity_range, melting_temperatures, rival_peak
from gpu_fold.families.lattice.analysis.adsorption import (
    MAX_BLUR,
    PROCESSES,
    Hierarchy,
    find_hierarchy,
)
from gpu_fold.families.lattice.analysis.conformations import best_conformations, conformation_table
from gpu_fold.families.lattice.analysis.density import (
    LatticeDensity,
    density_from_cells,
    unknown_density,
)
from gpu_fold.families.lattice.analysis.folding import (
    folding_temperatures,
    read_folding,
    unsupported,
)
from gpu_fold.families.lattice.analysis.further_tables import further_tables
from gpu_fold.families.lattice.analysis.joint_density import (
    binned_parts,
    contact_table,
    joint_table,
)
from gpu_fold.families.lattice.analysis.kept.ensemble import class_source, from_classes
from gpu_fold.families.lattice.analysis.kept.observables import KeptObservables
from gpu_fold.families.lattice.analysis.omissions import DIAGRAM, JOINT, PROFILE, not_resolved
from gpu_fold.families.lattice.analysis.phase_diagram import Reweighting
from gpu_fold.families.lattice.analysis.slow_variables import melting_facts
from gpu_fold.families.lattice.analysis.term_scans import TermScans
from gpu_fold.families.lattice.analysis.wall_scan import scan_source
from gpu_fold.families.lattice.samples import (
    COUNT_NAMES,
    DensitySamples,
    ExactCounts,
    KeptWalks,
    WangLandauSamples,
)
from gpu_fold.results import Caveat, Estimate, PointResult, Table
from gpu_fold.samples import LENGTH_NAMES

CURVE_POINTS = 241
_ESTIMATES = ("melting", "folding", *PROCESSES)


def class_density(
    samples: DensitySamples,
    ln_g_rc: NDArray[np.float64],
    unit_of_cell: NDArray[np.int64],
    unit_sizes: NDArray[np.float64],
) -> LatticeDensity:
    """The density of states on the levels, from ln g `[r, class]` of the classes.

    A class is a set of levels with one sampling weight, so its g is divided among its levels in
    proportion to their samples.
    """

    def weigh(levels: NDArray[np.int64], count_rl: NDArray[np.float64]) -> NDArray[np.float64]:
        of_class = samples.level_class[levels]
        total = np.array([np.bincount(of_class, count)[of_class] for count in count_rl])
        return np.asarray(ln_g_rc[:, of_class] + np.log(count_rl / np.maximum(total, 1)))

    return density_from_cells(samples, unit_of_cell, unit_sizes, weigh)


def _rounded(temperatures: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.unique([float(f"{temperature:.3g}") for temperature in temperatures])


def _doubts(hierarchy: Hierarchy) -> Iterable[Caveat]:
    if hierarchy.rivals:
        yield Shortfall(
            "category_uncertain",
            f"The category is {hierarchy.category}, but without one unit of the samples it is "
            f"{' or '.join(hierarchy.rivals)}. The chain may lie near a boundary.",
        )
    elif hierarchy.category and hierarchy.blur > MAX_BLUR:
        yield Shortfall(
            "category_uncertain",
            f"The category is {hierarchy.category}, but a temperature that it rests on has an "
            f"error of {hierarchy.blur:.0%}, where {MAX_BLUR:.0%} is allowed.",
            (hierarchy.blur / MAX_BLUR) ** 2,
        )


def _omissions(samples: DensitySamples, tables: Mapping[str, Table]) -> Iterable[Caveat]:
    walled = samples.walls != "bulk"
    wanted = {*COUNT_NAMES[: 3 if walled else 1], *LENGTH_NAMES}
    searched = isinstance(samples, WangLandauSamples) and not np.isnan(samples.stop_energy)
    absent = {
        JOINT: wanted - set(np.unique(tables["joint_density"]["quantity"])),
        DIAGRAM: walled and "phase_diagram" not in tables and not searched,
        PROFILE: len(samples.native_contacts) and not samples.resolved[0],
    }
    if missing := [name for name, is_so in absent.items() if is_so]:
        yield not_resolved(samples, missing)


def summarise(
    samples: ExactCounts | WangLandauSamples,
    parameters: Mapping[str, Any],
    density: LatticeDensity | None,
    ln_g_rc: NDArray[np.float64],
    *,
    level_columns: Table,
    diagnostics: Mapping[str, Any],
    caveats: Iterable[Caveat],
    label_kept: Callable[[KeptWalks], NDArray[np.int64]] | None = None,
) -> PointResult:
    """The result of a point. Without a `density`, its tables have columns but no values.

    `level_columns` are added to the table of the density of states, and have a row for each energy.
    `label_kept` gives each kept conformation its jackknife label.
    """
    known, density = density is not None, density or unknown_density(samples)
    energy, ln_g = density.by_energy
    coldest, warmest = heat_capacity_range(energy, ln_g[0])
    grid = np.geomspace(coldest, warmest, CURVE_POINTS)
    curves, best = density.curves(grid), best_conformations(samples)
    estimates = {f"{name}_temperature": Estimate() for name in _ESTIMATES}
    tabulated = samples.temperatures if len(samples.temperatures) else _rounded(grid[::4])
    drawn = density.curve_temperatures(grid)  # `find_hierarchy` needs the even `grid`
    tables = {
        "thermodynamics": density.thermodynamics(tabulated),
        "curves": density.tabulate(
            drawn, density.curves(drawn) if len(drawn) > len(grid) else curves
        ),
        "density_of_states": {**density.density_of_states(), **level_columns},
        "conformations": conformation_table(best),
    }
    reweighting, scans = Reweighting(samples, density), TermScans(samples, density)
    kept = KeptObservables(partial(from_classes, samples, density, ln_g_rc, label_kept))
    span, folding_r = (coldest, warmest), folding_temperatures(density, coldest, warmest)
    read = read_folding(samples, density, folding_r, span, whole_range=True)
    facts, warnings = {**diagnostics, **read.facts}, list(caveats)
    estimates |= read.estimates
    tables |= read.tables
    if known:
        planar = samples.walls in ("surface", "slit") and not samples.terms
        hierarchy = find_hierarchy(density, grid, curves, planar)
        melting = density.estimate(melting_temperatures(density, coldest, warmest))
        folding = density.estimate(folding_r)
        estimates |= {"melting_temperature": melting, "folding_temperature": folding}
        estimates |= hierarchy.temperatures
        facts |= {"category": hierarchy.category, "category_evidence": hierarchy.evidence}
        facts["attracted"] = "".join(k for k in "HP" if samples.strength(f"wall_{k.lower()}") > 0)
        facts |= melting_facts(samples, density, coldest, warmest)
        facts |= unsupported(samples, density, estimates)
        marked = next(t for t in (folding.value, melting.value, warmest) if np.isfinite(t))
        tables["free_energy_profile"] = density.profile(marked)
        tables["transitions"] = hierarchy.table
        tables["contact_counts"] = contact_table(density)
        energy_l = samples.class_energy[samples.level_class[density.level_l]]
        binned = dict(binned_parts(samples, density, ln_g_rc))
        tables["joint_density"] = joint_table(samples, density, energy_l, binned)
        if samples.walls != "bulk" and reweighting.possible:
            tables["phase_diagram"] = reweighting.diagram(coldest, warmest)
        tables |= further_tables(scans, kept, tables, estimates)
        warnings += rival_peak(density, coldest, warmest)
        warnings += [*_doubts(hierarchy), *_omissions(samples, tables), *read.caveats]
    return PointResult(
        parameters=parameters,
        complete=samples.complete,
        attempts=samples.attempts,
        estimates=estimates,
        lowest_energy=best[0].energy if best else np.nan,
        warnings=warnings,
        diagnostics=facts,
        tables=tables,
        best_conformations=best,
        _thermodynamics=density.thermodynamics,
        _profile=density.profile,
        _reweighted=scans.reweighted,
        _ensemble=kept,
        _scan_source=scan_source(samples, density, parameters, span),
        _source=class_source(samples, ln_g_rc[0]),
    )
