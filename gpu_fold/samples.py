"""What the samplers hand to the analysis, and what is stored.

docs/reference/format.md describes each field. Repeat r adds to pool r mod MAX_POOLS. Pools are
independent, so errors come from them.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import LaterVersionError

MAX_POOLS = 32
MAX_BLOCKS = 32
LENGTH_NAMES = ("radius_of_gyration", "end_to_end_distance")

# The jackknife splits up to this many units in time. With more, there is no need.
MAX_SPLIT_UNITS = 15


def extremes_of(pool: Any) -> tuple[Any, Any]:
    """The extreme, 0 or 1, of each of two slow variables at which the repeats of a pool start.

    Two pools differ in both variables, and four have every combination.
    """
    return pool % 2, (pool + pool // 2) % 2


@dataclass(frozen=True)
class Kept:
    """Conformations. Each was drawn in an `ensemble`: a rung, or a class of `DensitySamples`."""

    sequence: str
    shape: NDArray[Any]  # [conformation, torsion or bond]
    repeat: NDArray[np.int64]
    step: NDArray[np.int64]
    ensemble: NDArray[np.int64]


@dataclass(frozen=True)
class Columns:
    """The names along one axis of an array, which are stored with it and matched when it is read.

    A column that a file lacks is filled with `missing`, and one of the `observables` is then
    unknown. Without an `axis`, the values of the array are themselves places among the names.
    """

    names: tuple[str, ...]
    axis: int | None = -1
    observables: Collection[str] = ()
    missing: Any = 0


def move_columns(names: tuple[str, ...]) -> dict[str, Columns]:
    """Those of the datasets that count the attempts of each move."""
    return dict.fromkeys(("accepted", "tried"), Columns(names))


@dataclass(frozen=True)
class Samples:
    """Each field is stored as a dataset. `observed` has a sum for each entry of `cell`."""

    kept_type: ClassVar[type[Kept]] = Kept
    # The dataset of each sum in `observed`.
    observables: ClassVar[Mapping[str, str]] = {}
    # The dataset of each field that is not stored under its own name.
    stored_as: ClassVar[Mapping[str, str]] = {}
    # The datasets that have named columns.
    columns: ClassVar[Mapping[str, Columns]] = {}

    kept: Kept | None = field(default=None, kw_only=True)
    observed: Mapping[str, NDArray[Any]] = field(default_factory=dict, kw_only=True)

    @property
    def steps_asked(self) -> int:
        """The value of `sampler.steps` that gives this run. Advice is a multiple of it."""
        return int(vars(self)["steps_wanted"])

    def arrays(self) -> dict[str, Any]:
        """As they are stored."""
        own = {self.stored_as.get(name, name): value for name, value in vars(self).items()}
        kept, observed = own.pop("kept"), own.pop("observed")
        own |= {dataset: observed[name] for name, dataset in self.observables.items()}
        return own | {f"kept_{name}": value for name, value in (vars(kept) if kept else {}).items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        """An observable that they lack is unknown."""
        field_of = {dataset: name for name, dataset in cls.stored_as.items()}
        own = {field_of.get(name, name): value for name, value in arrays.items()}
        observed = {
            name: own.pop(dataset) if dataset in own else np.full(len(own["cell"]), np.nan)
            for name, dataset in cls.observables.items()
        }
        kept = {n.removeprefix("kept_"): own.pop(n) for n in [*own] if n.startswith("kept_")}
        if later := sorted(own.keys() - {each.name for each in fields(cls)}):
            raise LaterVersionError(f"the dataset {later[0]!r:.60}")
        return cls(**own, observed=observed, kept=cls.kept_type(**kept) if kept else None)

    def without(self, unknown: Collection[str]) -> Self:
        """With NaN for these observables, which were not measured in all of the run."""
        if not unknown:
            return self
        arrays = self.arrays()
        for name in self.observables.keys() & unknown:
            del arrays[self.observables[name]]
        for dataset, columns in self.columns.items():
            lost = [name in unknown and name in columns.observables for name in columns.names]
            if any(lost) and columns.axis is not None:
                masked = np.where(lost, np.nan, np.moveaxis(arrays[dataset], columns.axis, -1))
                arrays[dataset] = np.moveaxis(masked, -1, columns.axis)
        return self.from_arrays(arrays)


@dataclass(frozen=True)
class LadderSamples(Samples):
    """Sums over blocks of time. The histogram is over all rungs together."""

    temperatures: NDArray[np.float64]  # [rung]
    swap_interval: int
    steps_wanted: int
    repeats_wanted: int

    repeats: NDArray[np.int64]  # [pool]
    steps: NDArray[np.int64]  # [pool]
    rounds: NDArray[np.int64]  # [pool, block]: a round gives one sample of each chain of a repeat

    swaps: NDArray[np.int64]  # [pool, block, rung]: accepted, with the rung above
    round_trips: NDArray[np.int64]  # [pool, block]
    accepted: NDArray[np.int64]  # [pool, block, rung, move]
    tried: NDArray[np.int64]  # [pool, block, rung, move]

    # The number of slow variables in which the pools had opposite starts. See `extremes_of`.
    opposed: int = field(default=0, kw_only=True)
    # Whether the errors may rest on parts of a repeat too. Samples that were stored without this
    # keep the errors that they had.
    split_in_time: bool = field(default=False, kw_only=True)

    @property
    def energy_sums(self) -> NDArray[np.float64]:
        """`[pool, block, rung]`, over one sample for each round of each repeat."""
        raise NotImplementedError

    @property
    def attempts(self) -> int:
        return int(self.tried.sum())

    @property
    def complete(self) -> bool:
        all_there = self.repeats.sum() == self.repeats_wanted
        return bool(all_there and self.steps.min() == self.steps_wanted)


@dataclass(frozen=True)
class BinnedSamples(LadderSamples):
    """A level is a bin of energy. Under tempering, the rungs have unequal numbers of samples."""

    working_temperature: float
    level_width: float

    cell: NDArray[np.int32]  # [entry, 3]: pool, block, level
    cell_samples: NDArray[np.int64]
    cell_energy: NDArray[np.float64]

    rung_samples: NDArray[np.int64]  # [pool, block, rung]
    rung_energy: NDArray[np.float64]
    offers: NDArray[np.int64]  # the swaps that were tried

    @property
    def energy_sums(self) -> NDArray[np.float64]:
        """Under tempering, each rung's mean stands in for the samples that it lacks."""
        mean = self.rung_energy.sum(axis=(0, 1)) / self.rung_samples.sum(axis=(0, 1)).clip(min=1)
        lacking = (self.rounds * self.repeats[:, None])[..., None] - self.rung_samples
        return np.asarray(self.rung_energy + lacking * mean)


@dataclass(frozen=True, kw_only=True)
class FollowedSamples(BinnedSamples):
    """The slow variables of each replica of the first repeats, read every `series_spacing` steps.

    `columns` names them. Samples of format 1 have none.
    """

    series: NDArray[np.float32] = field(  # [time, repeat, replica, column]
        default_factory=lambda: np.zeros((0, 0, 0, 0), dtype=np.float32)
    )
    series_repeat: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    series_spacing: int = 1


@dataclass(frozen=True)
class SteppedSamples(BinnedSamples):
    """A pool in which a replica blew up is left out, and its repeats count as `lost_repeats`."""

    top_level: int
    lost_repeats: int
    steps_made: int

    @property
    def attempts(self) -> int:
        return self.steps_made

    @property
    def complete(self) -> bool:
        return self.steps_made == self.steps_wanted * self.repeats_wanted * len(self.temperatures)
