"""The tables that any equilibrium sampler derives from its density and its kept conformations."""

from collections.abc import Mapping

import numpy as np

from gpu_fold.analysis.microcanonical import microcanonical_tables
from gpu_fold.families.lattice.analysis.kept.observables import KeptObservables
from gpu_fold.families.lattice.analysis.term_scans import TermScans
from gpu_fold.results import Estimate, Table

# Maps and scans are made at every tabulated temperature if there are no more than this.
FEW_TEMPERATURES = 4


def further_tables(
    scans: TermScans,
    kept: KeptObservables,
    tables: Mapping[str, Table],
    estimates: Mapping[str, Estimate],
) -> dict[str, Table]:
    """With many temperatures, maps and scans are at the coldest, at T_f or T_m, and the warmest."""
    samples, density, thermodynamics = scans.samples, scans.density, tables["thermodynamics"]
    shown = tabulated = thermodynamics["temperature"]
    folding, melting = (estimates[f"{name}_temperature"].value for name in ("folding", "melting"))
    if len(shown) > FEW_TEMPERATURES:
        known = shown[(thermodynamics["supported"] == 1) | (not thermodynamics["supported"].any())]
        middle = next(t for t in (folding, melting, np.median(known)) if np.isfinite(t))
        shown = np.unique([known.min(), float(f"{middle:.4g}"), known.max()])
    quantum = np.abs(samples.strengths * samples.cell_counts.any(axis=0)).max()
    return {
        **microcanonical_tables(density, quantum, tables["curves"]),
        **dict(scans.tables(shown)),
        **dict(kept.tables(shown, tabulated, tables.get("basins", {}), folding)),
    }
