"""What a study returns."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Columns of equal length, by name. `pandas.DataFrame(table)` takes one as it is.
Table: TypeAlias = dict[str, NDArray[Any]]


class Estimate(NamedTuple):
    """A value and its standard error. Either is NaN if it cannot be estimated."""

    value: float = math.nan
    error: float = math.nan

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "none"
        if not self.error > 0:
            return f"{self.value:.4g}"
        decimals = min(max(1 - math.floor(math.log10(self.error)), 0), 8)
        return f"{self.value:.{decimals}f} ± {self.error:.{decimals}f}"


class Caveat(NamedTuple):
    """A reason to doubt a result: a stable code for scripts, and a message for people."""

    code: str
    message: str


@dataclass(frozen=True)
class Conformation:
    """A chain's coordinates `[bead, 3]`, with its H beads, native contacts and box (0 in bulk)."""

    coordinates: NDArray[np.int64]
    hydrophobic: NDArray[np.bool_]
    native_contacts: NDArray[np.int64]
    box_size: int


@dataclass(frozen=True)
class PointResult:
    """One point of a sweep. docs/results.md lists its estimates, diagnostics and tables."""

    parameters: Mapping[str, Any]
    complete: bool
    attempts: int
    estimates: Mapping[str, Estimate]
    lowest_energy: float
    warnings: Sequence[Caveat]
    diagnostics: Mapping[str, Any] = field(repr=False)
    tables: Mapping[str, Table] = field(repr=False)
    lowest_conformation: Conformation | None = field(repr=False)
    _thermodynamics: Callable[[NDArray[np.float64]], Table] = field(repr=False)
    _profile: Callable[[float], Table] = field(repr=False)

    @property
    def melting_temperature(self) -> Estimate:
        """Where the heat capacity peaks."""
        return self.estimates["melting_temperature"]

    @property
    def folding_temperature(self) -> Estimate:
        """Where the native state is as likely as the likeliest unfolded Q."""
        return self.estimates["folding_temperature"]

    def thermodynamics(self, temperatures: ArrayLike) -> Table:
        """The thermodynamic table at any temperatures. Outside the ladder it extrapolates."""
        return self._thermodynamics(_positive(temperatures))

    def free_energy_profile(self, temperature: float) -> Table:
        """F(Q) = -T ln P(Q) at any temperature."""
        return self._profile(_positive(temperature).item())


def _positive(temperatures: ArrayLike) -> NDArray[np.float64]:
    values = np.ravel(np.asarray(temperatures, dtype=np.float64))
    if not (np.isfinite(values) & (values > 0)).all():
        raise ValueError("temperatures must be positive and finite")
    return values


@dataclass(frozen=True)
class Results:
    """A study's points, in the order of its sweep."""

    name: str
    study: Mapping[str, Any] = field(repr=False)
    points: Sequence[PointResult]
    backend: str
    sampling_seconds: float
    versions: Mapping[str, str] = field(repr=False)

    @property
    def complete(self) -> bool:
        return all(point.complete for point in self.points)

    @property
    def attempts(self) -> int:
        return sum(point.attempts for point in self.points)

    def table(self, name: str) -> Table:
        """One table for all points, with a first column `point`, as in its CSV file."""
        parts = [point.tables[name] for point in self.points]
        rows = [len(next(iter(part.values()))) for part in parts]
        joined = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
        return {"point": np.repeat(np.arange(len(parts)), rows), **joined}
