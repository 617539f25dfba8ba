"""The analysis of one point of a peptide in water."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis import ladder_checks
from gpu_fold.analysis.advice import setting
from gpu_fold.analysis.binned_ladder import filled_gaps
from gpu_fold.analysis.error_blocks import block_samples, choose_burn_in, choose_units
from gpu_fold.analysis.jackknife import with_errors
from gpu_fold.analysis.ladder_checks import blown_up
from gpu_fold.analysis.ladder_mixing import history_table, ratio, rung_table
from gpu_fold.errors import InputError
from gpu_fold.families.peptide.analysis.ergodicity import count_events, ergodicity
from gpu_fold.families.peptide.analysis.free_energies import BASINS, Tallies
from gpu_fold.families.peptide.conformation import AtomConformation
from gpu_fold.families.peptide.model.solution import WATER_UNIT
from gpu_fold.families.peptide.samples import PEPTIDE_SUMS, STRUCTURE_NAMES, PeptideSamples
from gpu_fold.results import Caveat, Estimate, PointResult, Table

# The limits for a warning: the relative error in the density of open water (far from the peptide
# and from surfaces), and the fraction of samples in which the peptide touches its own image.
MAX_DENSITY_ERROR, MAX_TOUCHING = 0.03, 0.01
MIN_INSIDE = 0.9
# Advice lengthens a box or a tube by this factor, up to the most that their keys take.
LARGER, LARGEST = 1.3, 300


def _not_reweighted(*_: object) -> Table:
    raise InputError("a peptide's averages are only at its rungs. See its table ladder.")


def _conformation(samples: PeptideSamples, points: NDArray[Any]) -> AtomConformation:
    return AtomConformation(
        residues=samples.residues.split(),
        coordinates=points.astype(np.float64),
        labels=samples.labels.split(),
        names=samples.atom_names.split(),
        elements=samples.elements.split(),
        residue_of=samples.residue_of,
        box=samples.box,
        walls=(0, samples.gap) if samples.surroundings == "slit" else (),
    )


def _conformations(samples: PeptideSamples) -> list[AtomConformation]:
    found = [_conformation(samples, points) for points in samples.last_positions]
    around = {"solvent": samples.last_solvent.astype(float), "molecules": samples.solvent.tolist()}
    return [*(replace(first, **around) for first in found[:1]), *found[1:]]


def _facts(samples: PeptideSamples) -> dict[str, Any]:
    carbon, waters, sodium, chloride = samples.solvent.tolist()
    width = {"slit": "gap", "nanotube": "diameter"}.get(samples.surroundings)
    non_native = "misfolded" if samples.misfolded_contacts else "any"
    return {
        "working_temperature": samples.working_temperature,
        "atoms": len(samples.residue_of) + carbon + 3 * waters + sodium + chloride,
        "waters": waters,
        "ions": sodium + chloride,
        "box": " x ".join(f"{edge:.1f}" for edge in samples.box),
        **({width: samples.gap} if width else {}),
        "native_contacts": samples.contacts,
        **({"non_native": non_native} if samples.contacts else {}),
        "nanoseconds": float(samples.steps.max(initial=0) * samples.time_step / 1000),
        "lost_repeats": samples.lost_repeats,
    }


def _checks(
    samples: PeptideSamples, estimates: Mapping[str, Estimate], touching: float
) -> Iterator[Caveat]:
    if samples.rescues:
        count = f"{samples.rescues:,} of its stretches had to be made in shorter steps"
        yield blown_up("A replica", f"So {count}, which may bias the averages.", samples.time_step)
    wider, _, longer = np.ceil(LARGER * samples.box).clip(max=LARGEST).astype(int).tolist()
    if (inside := estimates.get("inside", Estimate()).value) < MIN_INSIDE:
        yield Caveat(
            "left_tube",
            f"Only {inside:.0%} of the peptide is inside the tube, where {MIN_INSIDE:.0%} are "
            f"needed, but all samples count. Try {setting('environment.length', longer)}.",
        )
    density = estimates["water_density"]
    if abs(density.value / samples.density - 1) > MAX_DENSITY_ERROR + 3 * density.error:
        yield Caveat(
            "water_density",
            f"Open water has {density} g/cm³, where {samples.density:g} is needed to within "
            f"{MAX_DENSITY_ERROR:.0%}. If sampler.equilibration was long enough, more water will "
            f"dilute the error. Try {setting('model.box', wider)}.",
        )
    if touching > MAX_TOUCHING:
        yield Caveat(
            "touches_image",
            f"The peptide touches its own periodic image in {touching:.0%} of the samples, where "
            f"{MAX_TOUCHING:.0%} may. Try {setting('model.box', wider)}.",
        )


def _history(samples: PeptideSamples, burn_in: int, rung: int) -> Table:
    table = history_table(samples, burn_in)
    if samples.contacts:
        sums = samples.rung_sums[:, :, rung, PEPTIDE_SUMS.index("q_n_nn")].sum(axis=0)
        table["q_n_nn"] = ratio(sums, block_samples(samples).sum(axis=0))
    return table


def _estimate_names(samples: PeptideSamples) -> Iterator[str]:
    """A result without samples must list them too, since a precision is checked against it."""
    yield from ("melting_temperature", "folding_temperature", "radius_of_gyration")
    if len(samples.residues.split()) > 2:  # a residue needs both neighbours to have its torsions
        yield from BASINS
    if samples.contacts:
        yield from ("q_aa", "q_n_nn", "folding_free_energy", *STRUCTURE_NAMES.values())
    yield "water_density"
    if samples.surroundings != "bulk":
        yield _held_name(samples)


def _held_name(samples: PeptideSamples) -> str:
    return "inside" if samples.surroundings == "nanotube" else "adsorbed"


def analyse(samples: PeptideSamples, parameters: Mapping[str, Any]) -> PointResult:
    blocks = samples.rounds.shape[1]
    burn_in = choose_burn_in(samples) if samples.rounds.any() else 0
    units, rung = choose_units(samples, burn_in, blocks), samples.working_rung
    estimates = dict.fromkeys(_estimate_names(samples), Estimate())
    facts, warnings = _facts(samples), list(ladder_checks.completeness(samples))
    tables = {"history": _history(samples, burn_in, rung)}
    if units.count:
        tallies, kept = Tallies(samples, units), units.label >= 0
        means, averages = tallies.mean_rk, tallies.averages()
        averages["water_density"] = ratio(means["open_waters"], means["open_volume"] * WATER_UNIT)
        if samples.surroundings != "bulk":
            averages[_held_name(samples)] = means["held"]
        estimates |= {name: tallies.estimate(values[:, rung]) for name, values in averages.items()}
        variance = means["energy_squared"][0] - means["energy"][0] ** 2
        swap_rates = ratio(samples.swaps[kept].sum(axis=0), samples.offers[kept].sum(axis=0))
        ladder = rung_table(samples, units, variance, variance * np.nan, swap_rates)
        tables |= {"ladder": ladder | with_errors(averages, tallies.sizes), **tallies.tables()}
        events = count_events(samples, units)
        doubts = ergodicity(samples, units, tallies, events)
        verdict = ladder_checks.judge_ladder(samples, units, ladder, burn_in, doubts)
        facts |= verdict.facts | events
        estimates["energy_drift"] = verdict.drift
        warnings += [
            *verdict.warnings,
            *ladder_checks.overlap(ladder, wham_converged=True),
            *filled_gaps(ladder),
            *ladder_checks.block_errors(samples, facts),
            *_checks(samples, estimates, means["near_image"][0, rung]),
        ]
    return PointResult(
        parameters=parameters,
        complete=samples.complete,
        attempts=samples.attempts,
        estimates=estimates,
        lowest_energy=np.nan,
        warnings=list(
            ladder_checks.with_losses(samples, samples.lost_repeats, samples.time_step, warnings)
        ),
        diagnostics=facts,
        tables=tables,
        best_conformations=_conformations(samples),
        native=_conformation(samples, samples.native),
        _thermodynamics=_not_reweighted,
        _profile=_not_reweighted,
        _frames={
            str(number): {"time": samples.frame_time, "position": frames}
            for number, frames in enumerate(samples.frame_position)
        },
    )
