"""The joint densities g(E, Q) (Li 2012, equation 4.15)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import Groups, merge
from gpu_fold.analysis.jackknife import tally
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.samples import (
    COUNT_NAMES,
    JOINT_NAMES,
    DensitySamples,
    LatticeSamples,
)
from gpu_fold.results import Table
from gpu_fold.samples import LENGTH_NAMES


def _merged(
    density: LatticeDensity, ln_g: NDArray[np.float64], **keys: NDArray[np.generic]
) -> Table:
    """A table of ln g, with g summed into one row for each distinct combination of the `keys`."""
    groups = Groups(*keys.values())
    ln_g = groups.ln_sums(ln_g)
    known = np.isfinite(ln_g[0]).nonzero()[0]
    rows = {name: values[groups.first[known]] for name, values in keys.items()}
    return {**rows, **density.with_errors({"ln_g": ln_g.take(known, axis=1)})}


def contact_table(density: LatticeDensity) -> Table:
    """A table of g over the three contact counts, with the energy.

    It is empty unless each of the three has one value on every level.
    """
    names = COUNT_NAMES[:3]
    if not set(names) <= set(density.count_l):
        return dict.fromkeys((*names, "energy", "ln_g", "ln_g_err"), np.zeros(0))
    counts = {name: density.count_l[name] for name in names}
    return _merged(density, density.ln_g_rl, **counts, energy=density.energy_l)


def binned_parts(
    samples: DensitySamples, density: LatticeDensity, ln_g_rc: NDArray[np.float64]
) -> Iterator[tuple[str, Table]]:
    """The table of g(E, Q) for each quantity Q that has a histogram of its own.

    The distribution within a class does not depend on the class's sampling weight, so the samples
    of all stages are pooled.
    """
    pool, of_class, quantity, bin_number = samples.joint_cell.T.astype(np.int64)
    pools, bins = int(pool.max(initial=0)) + 1, int(bin_number.max(initial=0)) + 1
    centres = (samples.bin_edges[:-1] + samples.bin_edges[1:]) / 2
    if density.unit_sizes.ndim > 1:  # these histograms do not separate the stages of a pool
        density, ln_g_rc = replace(density, unit_sizes=density.unit_sizes[0]), ln_g_rc[: 1 + pools]
    for number in np.unique(quantity):
        name, own = JOINT_NAMES[number], quantity == number
        values = centres if name in LENGTH_NAMES else np.arange(bins)
        cells, column = np.unique(of_class[own] * bins + bin_number[own], return_inverse=True)
        (count,) = tally(pool[own], pools, column, len(cells), samples.joint_samples[own])
        classes, starts, place = np.unique(cells // bins, return_index=True, return_inverse=True)
        total = np.add.reduceat(count, starts, axis=1)[:, place]
        with np.errstate(divide="ignore"):
            ln_g = ln_g_rc[:, classes[place]] + np.log(count / np.maximum(total, 1))
        energy = samples.class_energy[classes[place]]
        table = _merged(density, ln_g, energy=energy, value=values[cells % bins])
        if len(count) < len(ln_g):  # a lone repeat, whose units are its stages
            table["ln_g_err"] = np.full(len(table["ln_g"]), np.nan)
        yield name, table


def _by_knot(density: LatticeDensity, energy_l: NDArray[np.float64]) -> Table:
    """The table of g(E, knot), where the value 0 is unknotted and 1 is knotted.

    g(E) is divided between the two in proportion to the tested samples of that energy.
    """
    ln_g, tested, knotted = density.ln_g_rl, density.mean_rl["tested"], density.mean_rl["p_knot"]
    if not tested.any():
        return dict.fromkeys(("energy", "value", "ln_g", "ln_g_err"), np.zeros(0))
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.array([np.ones(ln_g.shape), tested, tested - knotted, knotted])
        energy, (whole, ln_tested, *parts) = merge(ln_g + np.log(shares), energy_l)
        shared = np.hstack([whole + part - ln_tested for part in parts])
    shared[np.isnan(shared)] = -np.inf
    return _merged(density, shared, energy=np.tile(energy, 2), value=np.repeat([0, 1], len(energy)))


def joint_table(
    samples: LatticeSamples,
    density: LatticeDensity,
    energy_l: NDArray[np.float64],
    binned: Mapping[str, Table],
) -> Table:
    """One table of g(E, Q) for the `binned` quantities, knots, and the resolved counts."""
    names = (*COUNT_NAMES[: 1 if samples.walls == "bulk" else 3], *density.terms)
    found = dict(binned) | {
        name: _merged(density, density.ln_g_rl, energy=energy_l, value=density.count_l[name])
        for name in names
        if name in density.count_l
    }
    if samples.knot_interval:
        found["knot"] = _by_knot(density, energy_l)
    parts = {name: found[name] for name in (*names, *LENGTH_NAMES, "knot") if name in found}
    table: Table = {
        "quantity": np.repeat(
            np.array([*parts], dtype=str), [len(p["ln_g"]) for p in parts.values()]
        )
    }
    for column in ("energy", "value", "ln_g", "ln_g_err"):
        table[column] = np.concatenate([np.zeros(0), *(part[column] for part in parts.values())])
    return table
