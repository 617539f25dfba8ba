"""The joint densities g(E, Q) (Li 2012, equation 4.15)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.density import Density, leave_one_out, merge
from gpu_fold.results import Table
from gpu_fold.samples import COUNT_NAMES, LENGTH_NAMES, DensitySamples


def _merged(density: Density, ln_g: NDArray[np.float64], **keys: NDArray[np.generic]) -> Table:
    """A row for each distinct combination of the keys."""
    _, first, label = np.unique(
        np.stack([*keys.values()], axis=1), axis=0, return_index=True, return_inverse=True
    )
    ln_g = merge(ln_g, label.ravel())[1]
    known = np.isfinite(ln_g[0])
    rows = {name: values[first[known]] for name, values in keys.items()}
    return {**rows, **density.with_errors({"ln_g": ln_g[:, known]})}


def contact_table(density: Density) -> Table:
    """g over the three contact counts, with the energy. It is empty unless all are resolved."""
    names = COUNT_NAMES[:3]
    if not set(names) <= set(density.count_l):
        return dict.fromkeys((*names, "energy", "ln_g", "ln_g_err"), np.zeros(0))
    counts = {name: density.count_l[name] for name in names}
    return _merged(density, density.ln_g_rl, **counts, energy=density.energy_l)


def _length_parts(
    samples: DensitySamples, density: Density, ln_g_rc: NDArray[np.float64]
) -> Iterator[tuple[str, Table]]:
    """The lengths of a class do not depend on its weight, so all their samples are pooled."""
    pool, of_class, length, bin_number = samples.length_cell.T.astype(np.int64)
    pools, bins = int(pool.max(initial=0)) + 1, len(samples.bin_edges) - 1
    centres = (samples.bin_edges[:-1] + samples.bin_edges[1:]) / 2
    for number, name in enumerate(LENGTH_NAMES if len(pool) else ()):
        own = length == number
        cells, column = np.unique(of_class[own] * bins + bin_number[own], return_inverse=True)
        flat = np.bincount(
            pool[own] * len(cells) + column, samples.length_samples[own], pools * len(cells)
        )
        count = leave_one_out(flat.reshape(pools, -1).astype(np.float64))
        classes, starts, place = np.unique(cells // bins, return_index=True, return_inverse=True)
        total = np.add.reduceat(count, starts, axis=1)[:, place]
        with np.errstate(divide="ignore"):
            ln_g = ln_g_rc[:, classes[place]] + np.log(count / np.maximum(total, 1))
        energy = samples.class_energy[classes[place]]
        table = _merged(density, ln_g, energy=energy, value=centres[cells % bins])
        if len(count) < len(ln_g):  # the stages of a lone repeat are not kept apart
            table["ln_g_err"] = np.full(len(table["ln_g"]), np.nan)
        yield name, table


def joint_table(samples: DensitySamples, density: Density, ln_g_rc: NDArray[np.float64]) -> Table:
    """For each quantity, g sums to 1. `ln_g_rc` is that of the classes."""
    names = COUNT_NAMES[: 1 if samples.walls == "bulk" else 3]
    parts = {
        name: _merged(
            density, density.ln_g_rl, energy=density.energy_l, value=density.count_l[name]
        )
        for name in names
        if name in density.count_l
    } | dict(_length_parts(samples, density, ln_g_rc))
    table: Table = {
        "quantity": np.repeat(
            np.array([*parts], dtype=str), [len(p["ln_g"]) for p in parts.values()]
        )
    }
    for column in ("energy", "value", "ln_g", "ln_g_err"):
        table[column] = np.concatenate([np.zeros(0), *(part[column] for part in parts.values())])
    return table
