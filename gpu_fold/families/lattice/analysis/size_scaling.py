"""How the size of a chain grows with its length, from a sweep over the lengths of one polymer."""

import math
from collections import ChainMap, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from gpu_fold.results import PointResult, Table

_SIZE = "radius_of_gyration_squared"
# The leading correction to scaling of a swollen chain falls as N^-Delta. In three dimensions Delta
# is 0.528 (Clisby and Dünweg 2016), and in two the leading correction is the analytic one.
CORRECTION_EXPONENTS = {2: 1.0, 3: 0.528}
# The fit has three parameters, so a fourth length tests it. Its chi-squared must be this likely.
MIN_LENGTHS, MIN_CHANCE = 4, 0.01
# Nearer to its collapse a chain crosses over so slowly that a wrong nu fits well. So the energy of
# a bead must be under this share of kT, as it is for a homopolymer above three times T_theta.
# Walls cause a like crossover, so the chain must also be in bulk.
MAX_ATTRACTION = 0.02
# These warnings doubt a peak of the heat capacity, and not the samples.
_ABOUT_PEAKS = {"peak_at_edge", "rival_peak"}


class _Sizes(NamedTuple):
    """ln <Rg^2> of one length, at the temperatures that all lengths have."""

    beads: int
    log_size: NDArray[np.float64]
    error: NDArray[np.float64]
    supported: NDArray[np.bool_]
    is_swollen: NDArray[np.bool_]


def _is_one_polymer(sequences: Sequence[str]) -> bool:
    """Whether the lengths differ, and all repeat a motif that the shortest has at least twice."""
    shortest, longest = sequences[0], sequences[-1]
    periods = range(1, len(shortest) // 2 + 1)
    return (
        len({*map(len, sequences)}) == len(sequences) > 1
        and all(map(longest.startswith, sequences))
        and any(longest[period:] == longest[:-period] for period in periods)
    )


def _sizes(point: PointResult, beads: int, temperatures: NDArray[np.float64]) -> _Sizes:
    table = point.tables["thermodynamics"]
    rows = [table["temperature"].tolist().index(each) for each in temperatures.tolist()]
    size, error = table[_SIZE][rows], table[f"{_SIZE}_err"][rows]
    is_settled = point.complete and {each.code for each in point.warnings} <= _ABOUT_PEAKS
    supported = (table["supported"][rows] == 1) & np.isfinite(error) & is_settled
    is_swollen = np.abs(table["energy"][rows]) < MAX_ATTRACTION * beads * temperatures
    is_swollen &= getattr(point.lowest_conformation, "walls", None) == "bulk"
    return _Sizes(beads, np.log(size), error / size, supported, is_swollen)


def _between(shorter: _Sizes, longer: _Sizes, temperatures: NDArray[np.float64]) -> Table:
    span = 2 * math.log(longer.beads / shorter.beads)
    return {
        "shorter_beads": np.full(len(temperatures), shorter.beads),
        "beads": np.full(len(temperatures), longer.beads),
        "temperature": temperatures,
        "nu": (longer.log_size - shorter.log_size) / span,
        "nu_err": np.hypot(longer.error, shorter.error) / span,
        "supported": (shorter.supported & longer.supported).astype(np.int64),
    }


def _crossing(table: Table) -> Table | None:
    """Where nu rises through 1/2. Neighbouring rows share their samples, and so their errors."""
    excess, temperature = table["nu"] - 0.5, table["temperature"]
    (rises,) = np.nonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    if not len(rises):
        return None
    rows = slice(rises[-1], rises[-1] + 2)
    slope = np.diff(excess[rows]) / np.diff(temperature[rows])
    return {
        "shorter_beads": table["shorter_beads"][:1],
        "beads": table["beads"][:1],
        "ideal_temperature": temperature[rows][0] - excess[rows][0] / slope,
        "ideal_temperature_err": table["nu_err"][rows].max() / slope,
        "supported": np.array([table["supported"][rows].all() and len(rises) == 1], dtype=np.int64),
    }


def _fit(sizes: Sequence[_Sizes], temperatures: NDArray[np.float64], dimension: int) -> Table:
    """ln <Rg^2> = a + 2 nu ln N + b N^-Delta, by weighted least squares."""
    beads = np.array([each.beads for each in sizes], dtype=np.float64)
    terms = np.stack([beads**0, 2 * np.log(beads), beads ** -CORRECTION_EXPONENTS[dimension]], 1)
    rows = np.full((len(temperatures), 3), np.nan)
    for k, row in enumerate(rows):
        values, errors = np.array([(each.log_size[k], each.error[k]) for each in sizes]).T
        if (errors > 0).all():
            solver = np.linalg.pinv(terms / errors[:, None])
            fitted = solver @ (values / errors)
            misfit = (terms @ fitted - values) / errors
            row[:] = fitted[1], np.linalg.norm(solver[1]), misfit @ misfit
    nu, error, chi_squared = rows.T
    fits = chdtrc(len(sizes) - 3, chi_squared) > MIN_CHANCE
    sound = np.all([each.supported & each.is_swollen for each in sizes], axis=0)
    return {
        "temperature": temperatures,
        "nu": nu,
        "nu_err": error,
        "chi_squared": chi_squared,
        "lengths": np.full(len(temperatures), len(sizes)),
        "supported": (fits & sound).astype(np.int64),
    }


def _with_tables(point: PointResult, **tables: Table | None) -> PointResult:
    found = {name: table for name, table in tables.items() if table}
    joined: Any = ChainMap(found, point.tables)  # type: ignore[arg-type]
    return replace(point, tables=joined)


def with_size_scaling(points: Sequence[PointResult]) -> list[PointResult]:
    """Compare each length with the next shorter one. The longest also gets the fit to them all."""
    series: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for number, point in enumerate(points):
        chain, swept = point.lowest_conformation, point.parameters
        if chain and "model.sequence" in swept and "thermodynamics" in point.tables:
            own = ("name", "model.sequence", "sampler")
            others = {key: value for key, value in swept.items() if not key.startswith(own)}
            series[str(others)].append((chain.sequence, number))
    compared = list(points)
    for members in series.values():
        sequences, numbers = zip(*sorted(members, key=lambda each: len(each[0])), strict=True)
        if not _is_one_polymer(sequences):
            continue
        ladders = (points[n].tables["thermodynamics"]["temperature"] for n in numbers)
        if not len(temperatures := reduce(np.intersect1d, ladders)):
            continue
        pairs = zip(numbers, sequences, strict=True)
        sizes = [_sizes(points[n], len(sequence), temperatures) for n, sequence in pairs]
        for number, pair in zip(numbers[1:], pairwise(sizes), strict=True):
            table = _between(*pair, temperatures)
            compared[number] = _with_tables(
                points[number], size_scaling=table, collapse=_crossing(table)
            )
        if len(sizes) >= MIN_LENGTHS:
            longest: Any = compared[numbers[-1]]
            fit = _fit(sizes, temperatures, longest.lowest_conformation.dimension)
            compared[numbers[-1]] = _with_tables(longest, size_exponent=fit)
    return compared
