"""What a study returns."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, NoReturn, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpu_fold.errors import ConvergenceWarning, InputError, whole_number

if TYPE_CHECKING:
    import pandas


# Columns of equal length, by name. `pandas.DataFrame(table)` takes one as it is.
Table: TypeAlias = dict[str, NDArray[Any]]

# An error below this share of its value is only the rounding of floating-point numbers.
_ROUNDING_NOISE = 1e-12
# The supported range is sought over the temperatures that a study may have.
_COLDEST, _WARMEST = 1e-3, 1e6
# A warning names at most this many temperatures, and this many ranges.
_MAX_NAMED = 6
MAX_DRAWS = 10**6


class Estimate(NamedTuple):
    """A value and its standard error. Either is NaN if it cannot be estimated."""

    value: float = math.nan
    error: float = math.nan

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "none"
        if not self.error > _ROUNDING_NOISE * abs(self.value):
            return f"{self.value:.4g}"
        if math.isinf(self.error):
            return f"{self.value:.4g} ± inf"
        size = max(abs(self.value), self.error)
        if self.error >= 1000 or size < 1e-4:  # as times in steps and rare probabilities are
            power = math.floor(math.log10(size))
            scaled = (float(Decimal(float(part)).scaleb(-power)) for part in self)
            return f"({Estimate(*scaled)})e{power}"
        decimals = max(1 - math.floor(math.log10(self.error)), 0)
        return f"{self.value:.{decimals}f} ± {self.error:.{decimals}f}"


class Caveat(NamedTuple):
    """A reason to doubt a result: a stable code for scripts, and a message for people."""

    code: str
    message: str


class Displayed:
    """Something that Jupyter shows as HTML."""

    # Takes the object and gives its HTML. gpu_fold.api sets it.
    _display: ClassVar[Callable[[Any], str] | None] = None

    def _repr_html_(self) -> str:
        if Displayed._display is None:  # a result was unpickled before any use of the API
            import_module("gpu_fold.api")
        assert Displayed._display
        return Displayed._display(self)


class Structure(Protocol):
    """A conformation of any model. Its private methods serve the report and the structure files."""

    @property
    def energy(self) -> float: ...

    @property
    def sequence(self) -> str: ...

    @property
    def coordinates(self) -> NDArray[Any]: ...

    def _picture(self) -> str:
        """The conformation as SVG."""

    def _facts(self) -> Iterable[tuple[str, str]]:
        """The titles and values that the report lists beneath the picture."""

    def _caption(self) -> str:
        """The line of text that closes those facts, such as the sequence."""

    @classmethod
    def _pdb_lines(cls, conformations: Sequence[Self]) -> Iterator[str]:
        """A PDB file with a model for each of these."""

    @classmethod
    def _other_files(cls, conformations: Sequence[Self]) -> Iterable[tuple[str, Iterator[str]]]:
        """Any further files of a point's best conformations: how each name ends, and its lines."""


@dataclass(frozen=True)
class PointResult(Displayed):
    """One point of a sweep. docs/reference/results.md lists what it holds."""

    parameters: Mapping[str, Any]
    complete: bool
    attempts: int
    estimates: Mapping[str, Estimate]
    lowest_energy: float
    warnings: Sequence[Caveat]
    diagnostics: Mapping[str, Any] = field(repr=False)
    tables: Mapping[str, Table] = field(repr=False)
    best_conformations: Sequence[Structure] = field(repr=False)
    _thermodynamics: Callable[[NDArray[np.float64]], Table] = field(repr=False)
    _profile: Callable[[float], Table] = field(repr=False)
    _reweighted: Callable[[NDArray[np.float64], Table], Table] | None = field(
        default=None, repr=False
    )
    # It has a method for each of the methods below that need kept conformations.
    _ensemble: Any = field(default=None, repr=False)
    _scan_source: Mapping[str, Table] = field(default_factory=dict, repr=False)
    _source: Any = field(default=None, repr=False)
    native: Structure | None = field(default=None, repr=False)
    _frames: Mapping[str, Table] = field(default_factory=dict, repr=False)
    # Further lists of conformations, each of which gets files of this name.
    _structures: Mapping[str, Sequence[Structure]] = field(default_factory=dict, repr=False)
    # The `Family.presentation` of its model. `Family.analyse` sets it.
    _presentation: str | None = field(default=None, repr=False)

    @property
    def trajectories(self) -> list[NDArray[np.float32]]:
        """The saved trajectories, each `[frame, residue or atom, 3]` in ångströms.

        Those of a lattice model are in sites.
        """
        films = (each for name, each in self._structures.items() if name.startswith("trajectory"))
        on_lattice = (np.array([frame.coordinates for frame in each], np.float32) for each in films)
        return [*(frames["position"] for frames in self._frames.values()), *on_lattice]

    @property
    def lowest_conformation(self) -> Structure | None:
        return next(iter(self.best_conformations), None)

    @property
    def category(self) -> str | None:
        """The order of the transitions at a plane: "I" to "IV", or a crossover such as "I/II"."""
        return self.diagnostics.get("category")

    @property
    def melting_temperature(self) -> Estimate:
        """The temperature at which the heat capacity peaks."""
        return self.estimates["melting_temperature"]

    @property
    def folding_temperature(self) -> Estimate:
        """The temperature at which the native state is as likely as the likeliest unfolded Q."""
        return self.estimates["folding_temperature"]

    def thermodynamics(self, temperatures: ArrayLike) -> Table:
        """The thermodynamic table at any temperatures. Trust only the rows that are `supported`.

        Any other rows raise one `ConvergenceWarning`.
        """
        return self._checked(self._thermodynamics(_positive(temperatures)))

    def free_energy_profile(self, temperature: float) -> Table:
        """F(Q) = -T ln P(Q) at any temperature. It warns if that is not `supported`."""
        return self._checked(self._profile(_positive(temperature).item()))

    def reweighted(
        self,
        temperatures: ArrayLike,
        *,
        attract_h: ArrayLike | None = None,
        attract_p: ArrayLike | None = None,
        **strengths: ArrayLike,
    ) -> Table:
        """Averages at other strengths of the walls, or of optional terms such as `force`.

        Each is a value or a list, and every combination is a row. Trust only those `supported`.
        """
        named = {"attract_h": attract_h, "attract_p": attract_p, **strengths}
        given = {k: np.ravel(np.asarray(v, np.float64)) for k, v in named.items() if v is not None}
        if not (given and all(len(each) and np.isfinite(each).all() for each in given.values())):
            raise InputError("give some strengths, which must be finite")
        return (self._reweighted or no_reweighting())(_positive(temperatures), given)

    def average(
        self, function: Callable[[NDArray[Any]], ArrayLike], temperatures: ArrayLike
    ) -> Table:
        """The average of your own observable at any temperatures, from the kept conformations.

        `function` takes sites `[conformation, bead, 3]`, and gives a number or an array for each
        conformation. The table has its mean as `value`, with `value_err` and `effective_samples`.
        """
        return self._from_kept(self._kept.average(function, _positive(temperatures)))

    def contact_map(self, temperatures: ArrayLike) -> Table:
        """The probability that beads `i` and `j` touch, from the kept conformations."""
        return self._from_kept(self._kept.contact_map(_positive(temperatures)))

    def density_profile(self, temperatures: ArrayLike) -> Table:
        """The beads in each layer across the room, from the kept conformations."""
        return self._from_kept(self._kept.density_profile(_positive(temperatures)))

    def draw(
        self, temperature: float, count: int, *, q: tuple[float, float] | None = None, seed: int = 0
    ) -> list[Structure]:
        """Kept conformations, drawn from equilibrium at a temperature, perhaps within `q`."""
        if not 1 <= (count := whole_number("count", count)) <= MAX_DRAWS:
            raise InputError(f"count: should be from 1 to {MAX_DRAWS:,}, not {count:,}.")
        if q is not None and not (np.shape(q) == (2,) and 0 <= q[0] <= q[1] <= 1):
            raise InputError(f"q: should be a lowest and a highest Q from 0 to 1, not {q!r:.60}.")
        if (seed := whole_number("seed", seed)) < 0:
            raise InputError(f"seed: should be 0 or more, not {seed}.")
        drawn, doubt = self._kept.draw(_positive(temperature).item(), count, q, seed)
        if doubt:
            warnings.warn(doubt, ConvergenceWarning, stacklevel=2)
        return list(drawn)

    @property
    def _kept(self) -> Any:
        return self._ensemble or no_ensemble()

    @staticmethod
    def _from_kept(table: Table) -> Table:
        if (doubted := table["supported"] == 0).any():
            named = _some_of([f"{t:g}" for t in np.unique(table["temperature"][doubted])])
            warnings.warn(
                f"The kept conformations do not support T = {named}, where they are worth as few "
                f"as {table['effective_samples'][doubted].min():,.0f} independent samples, so the "
                "rows with supported = 0 may be wrong by far more than their errors. Keep more "
                "conformations, or sample nearer those temperatures.",
                ConvergenceWarning,
                stacklevel=3,
            )
        return table

    def _checked(self, table: Table) -> Table:
        """Warn the caller of a public method about the rows of its table that lack support."""
        if "supported" in table and not table["supported"].all():
            doubted = np.unique(table["temperature"][table["supported"] == 0])
            ranges = _some_of(self._supported_ranges())
            warnings.warn(
                f"The samples do not support T = {_some_of([f'{t:g}' for t in doubted])}, so the "
                "rows with supported = 0 may be wrong by far more than their errors. "
                + (f"They support T = {ranges}." if ranges else "They support no temperature."),
                ConvergenceWarning,
                stacklevel=3,
            )
        return table

    def _supported_ranges(self) -> list[str]:
        """Each stretch of supported temperatures, in words. Its ends have three digits or more."""

        def supports(temperatures: NDArray[np.float64]) -> NDArray[np.bool_]:
            return np.asarray(self._thermodynamics(temperatures)["supported"] == 1)

        own = self.tables.get("thermodynamics", {}).get("temperature", np.zeros(0))
        between = (own[:-1] + own[1:]) / 2
        grid = np.unique([*_three_digits(_COLDEST, _WARMEST, 91), *own, *between])
        (changes,) = np.diff(supports(grid)).nonzero()
        finer = [t for i in changes for t in _three_digits(grid[i], grid[i + 1], 40)]
        grid = np.unique([*grid, *finer])
        (edges,) = np.diff(supports(grid), prepend=False, append=False).nonzero()
        return [
            f"{low:g} to {high:g}" if low < high else f"{low:g}"
            for low, high in zip(grid[edges[::2]], grid[edges[1::2] - 1], strict=True)
        ]

    def _summary(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, estimate in self.estimates.items():
            values[name], values[f"{name}_err"] = estimate
        category = {"category": self.category} if "category" in self.diagnostics else {}
        steered = {"precision", "steps"} <= self.diagnostics.keys()
        steps = {"steps": self.diagnostics["steps"]} if steered else {}
        names = " ".join(self.diagnostics.get("unsupported", ()))
        marks = {"unsupported": names} if names else {}
        return {**values, "lowest_energy": self.lowest_energy, **category, **steps, **marks}


def _three_digits(coldest: float, warmest: float, count: int) -> list[float]:
    return [float(f"{each:.3g}") for each in np.geomspace(coldest, warmest, count)]


def _some_of(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _MAX_NAMED:,} more" if len(texts) > _MAX_NAMED else ""
    return ", ".join(texts[:_MAX_NAMED]) + more


def _positive(temperatures: ArrayLike) -> NDArray[np.float64]:
    values = np.ravel(np.asarray(temperatures, dtype=np.float64))
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError("temperatures must be positive and finite")
    return values


@dataclass(frozen=True)
class Results(Displayed):
    """A study's points, in the order of its sweep. `notes` say what was assumed about its files."""

    name: str
    study: Mapping[str, Any] = field(repr=False)
    points: Sequence[PointResult]
    backend: str
    sampling_seconds: float
    versions: Mapping[str, str] = field(repr=False)
    notes: Sequence[str] = field(default=(), repr=False)

    @property
    def complete(self) -> bool:
        return all(point.complete for point in self.points)

    @property
    def attempts(self) -> int:
        return sum(point.attempts for point in self.points)

    def table(self, name: str) -> Table:
        """One table for all points, with a first column `point`, as in its CSV file."""
        parts = dict(self._parts(name))
        if not parts:
            known = dict.fromkeys(table for point in self.points for table in point.tables)
            raise KeyError(f"there is no table {name!r}. Choose from: {', '.join(known)}.")
        joined = {
            column: np.concatenate([part[column] for part in parts.values()])
            for column in next(iter(parts.values()))
        }
        return {"point": np.repeat([*parts], [*map(_rows, parts.values())]), **joined}

    def to_pandas(self, name: str = "points") -> "pandas.DataFrame":
        """The rows of points.csv, or else those of a table with the swept values beside them."""
        try:
            import pandas
        except ModuleNotFoundError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        if name == "points":
            header, rows = self._point_rows()
            return pandas.DataFrame(rows, columns=header)
        swept = pandas.DataFrame(
            [{"point": number, **point.parameters} for number, point in enumerate(self.points)]
        )
        return swept.merge(pandas.DataFrame(self.table(name)), on="point")

    def _point_rows(self) -> tuple[list[str], list[dict[str, Any]]]:
        """The header and the rows of points.csv. A row lacks the columns that do not apply."""
        rows = [
            {
                "point": number,
                **point.parameters,
                **point._summary(),
                "warnings": " ".join(caveat.code for caveat in point.warnings),
            }
            for number, point in enumerate(self.points)
        ]
        names = dict.fromkeys(name for row in rows for name in row)
        return sorted(names, key="warnings".__eq__), rows

    def _parts(self, name: str) -> Iterator[tuple[int, Table]]:
        """Each point that has this table, with NaN for columns that only other points have."""
        owners = {n: point.tables for n, point in enumerate(self.points) if name in point.tables}
        found = dict.fromkeys(column for tables in owners.values() for column in tables[name])
        columns = sorted(found, key="supported".__eq__)
        for number, tables in owners.items():
            unknown = np.full(_rows(table := tables[name]), np.nan)
            yield number, {column: table.get(column, unknown) for column in columns}


@dataclass(frozen=True)
class NeutralNets(Displayed):
    """docs/models/mutations.md lists the figures of each of `nets`, and the tables."""

    name: str
    temperature: float
    sources: int
    nets: Sequence[Mapping[str, Any]]
    warnings: Sequence[Caveat]
    members: Table = field(repr=False)
    touching: Table = field(repr=False)
    checks: Table = field(repr=False)


def _rows(table: Table) -> int:
    return len(next(iter(table.values())))


def no_reweighting() -> NoReturn:
    raise InputError(
        "reweighting needs a lattice model with an optional term such as `force`, or with walls, "
        "and the sampler wang-landau or exact."
    )


def no_ensemble() -> NoReturn:
    raise InputError(
        "this needs conformations from the equilibrium of a lattice model. Set "
        "sampler.keep_conformations, such as to 5000, and run it into a new folder."
    )


def no_equilibrium(*_: object) -> NoReturn:
    raise InputError("this sampler gives no equilibrium averages. Use another for those.")
