"""What a search has found, and whether it has searched for long enough."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gpu_fold.analysis.advice import Shortfall, short_by
from gpu_fold.families.lattice.analysis.conformations import best_conformations, conformation_table
from gpu_fold.families.lattice.samples import SearchSamples
from gpu_fold.results import Caveat, Estimate, PointResult, Table, no_equilibrium

# An energy that fewer cycles have reached is likely to be undercut by a longer search.
MIN_FINDS = 10


def _checks(samples: SearchSamples, lowest: float, facts: Mapping[str, Any]) -> Iterator[Caveat]:
    if not samples.complete:
        yield Caveat("incomplete", "Stopped early. A longer search may find a lower energy.")
    if not samples.attempts or lowest <= samples.stop_energy:
        return
    finds = facts["finds"]
    cycles = f"{finds:,} of {samples.cycles.sum():,} cycles"
    if not math.isnan(samples.stop_energy):
        message = f"The search reached E = {lowest:g} in {cycles}, but not {samples.stop_energy:g}."
        yield Shortfall("energy_not_reached", message)
    elif finds < MIN_FINDS:
        message = (
            f"Only {cycles} reached E = {lowest:g}, where {MIN_FINDS} are needed, so a longer "
            "search may well find a lower energy."
        )
        yield Shortfall("lowest_energy_rare", message, short_by(finds, MIN_FINDS))
    elif samples.cycles.min() < 2:
        message = f"No cycle has cooled to its end, so E = {lowest:g} is that of a hot chain."
        yield Shortfall("lowest_energy_rare", message, 10)
    elif facts["first_found_at"] == 1:
        yield Caveat(
            "lowest_energy_rare",
            f"No cycle improved on its start, so E = {lowest:g} says little about the ground "
            "state. Check it with Wang-Landau.",
        )


def _progress(samples: SearchSamples) -> Table:
    steps = 1 << np.arange(samples.milestone_energy.shape[1])
    energies = np.column_stack([samples.milestone_energy, samples.lowest_energy])
    steps, rows = np.unique(np.append(steps, samples.steps), return_index=True)
    return {
        "step": steps,
        "lowest_energy": energies.min(axis=0)[rows],
        "median_energy": np.median(energies, axis=0)[rows],
    }


def analyse(samples: SearchSamples, parameters: Mapping[str, Any]) -> PointResult:
    best = best_conformations(samples)
    lowest = best[0].energy if best else math.nan
    leading = samples.lowest_energy == samples.lowest_energy.min(initial=math.inf)
    finds, tables = int(samples.finds[leading].sum()), dict[str, Table]()
    facts: dict[str, Any] = {"searches": len(leading), "cycles": int(samples.cycles.sum())}
    if best:
        names = "repeat", "lowest_energy", "found_at", "finds", "cycles"
        tables = {
            "conformations": conformation_table(best),
            "searches": {name: getattr(samples, name) for name in names},
            "search_progress": _progress(samples),
        }
        facts |= {"finds": finds, "first_found_at": int(samples.found_at[leading].min())}
        facts["acceptance_regrow"] = samples.regrown / samples.attempts
    return PointResult(
        parameters=parameters,
        complete=samples.complete,
        attempts=samples.attempts,
        estimates={"melting_temperature": Estimate(), "folding_temperature": Estimate()},
        lowest_energy=lowest,
        warnings=[*_checks(samples, lowest, facts)],
        diagnostics=facts | {"reached": bool(lowest <= samples.stop_energy)},
        tables=tables,
        best_conformations=best,
        _thermodynamics=no_equilibrium,
        _profile=no_equilibrium,
    )
