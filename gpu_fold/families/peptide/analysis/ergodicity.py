"""Whether a peptide has crossed its slow variables both ways, and has forgotten its start.

The energy cannot show this: it is mostly that of water, and settles long before the peptide.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from gpu_fold.analysis.advice import setting
from gpu_fold.analysis.error_blocks import Units
from gpu_fold.analysis.jackknife import of_each_unit
from gpu_fold.analysis.ladder_checks import events_needed, too_few
from gpu_fold.analysis.opposite_starts import compare_starts, wall_not_left, wall_not_touched
from gpu_fold.families.peptide.analysis.free_energies import BASINS, Tallies
from gpu_fold.families.peptide.samples import PEPTIDE_SUMS, PeptideSamples
from gpu_fold.results import Caveat

# The peptide must cross between the surface and open water if both hold this share of the samples.
LEAST_SHARE = 0.01
_FOLDS = "native", "unfolded"
_PLACES = {"slit": ("between the walls", "at a wall"), "graphene": ("on the sheet", "far from it")}
_CROSSED = {
    "foldings": "the peptide folded",
    "unfoldings": "the peptide unfolded",
    "basin_crossings": "residues crossed between helical and extended",
    "arrivals": "the peptide arrived at the surface",
    "departures": "the peptide left the surface",
}


def count_events(samples: PeptideSamples, units: Units) -> dict[str, int]:
    """Count the transitions on all rungs together, since a replica may make one on any rung."""
    totals = dict(zip(PEPTIDE_SUMS, units.total(samples.rung_sums).sum(axis=(0, 1)), strict=True))
    names = ["foldings", "unfoldings"] * bool(samples.contacts) + ["basin_crossings"]
    names += ["arrivals", "departures"] * samples.attracted
    return {name: round(totals[name]) for name in names if np.isfinite(totals[name])}


def _crossings(
    samples: PeptideSamples, tallies: Tallies, events: Mapping[str, int]
) -> Iterator[Caveat]:
    needed = events_needed(int(samples.repeats.sum()))
    variables = [("foldings", "unfoldings")] * bool(samples.contacts)
    variables += [("basin_crossings",) * 2] * bool(np.isfinite(tallies.torsions).any())
    if not variables:
        yield Caveat(
            "shape_not_followed",
            "No residue has both phi and psi, so no crossing between shapes can be counted, and "
            "the run may still show its start. Only the capped peptide can be checked: try "
            f"{setting('model.caps', 'methyl')}, in a new folder.",
        )
    shares = (tallies.mean_rk[name][0, samples.working_rung] for name in ("held", "away"))
    if "arrivals" in events and min(shares) >= LEAST_SHARE:
        variables.append(("arrivals", "departures"))
    for ways in variables:
        if events[rarer := min(ways, key=events.__getitem__)] < needed:
            yield too_few(_CROSSED[rarer], events[rarer], needed)


def _at_surface(samples: PeptideSamples, units: Units, tallies: Tallies) -> Iterator[Caveat]:
    held_k, count = tallies.mean_rk["held"][0], units.sizes.sum() * len(samples.temperatures)
    if not held_k.any():
        yield wall_not_touched(int(count))
    elif held_k.min() == 1 and samples.surroundings == "graphene":  # a slit may leave no choice
        yield from wall_not_left(samples)


def _starts(samples: PeptideSamples, units: Units, tallies: Tallies) -> Iterator[Caveat]:
    means_rk = {"the radius of gyration": tallies.mean_rk["radius_of_gyration"]}
    means_rk["the helical share"] = tallies.torsions[..., BASINS["alpha_r"]].sum(axis=-1)
    if samples.contacts:
        means_rk["Q_n-nn"] = tallies.mean_rk["q_n_nn"]
    if samples.attracted:
        means_rk["the adsorbed share"] = tallies.mean_rk["held"]
    means_u = {
        name: of_each_unit(each.mean(axis=1), units.sizes) for name, each in means_rk.items()
    }
    extremes = [_FOLDS, _PLACES.get(samples.surroundings, _FOLDS)][: samples.opposed]
    return compare_starts(means_u, units.pools, extremes)


def ergodicity(
    samples: PeptideSamples, units: Units, tallies: Tallies, events: Mapping[str, int]
) -> Iterator[Caveat]:
    yield from _crossings(samples, tallies, events)
    if samples.attracted:
        yield from _at_surface(samples, units, tallies)
    if units.count > 1:
        yield from _starts(samples, units, tallies)
