"""Fixed obstacles in a box. No bead may take their sites, and they may attract their neighbours."""

import hashlib
import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, TypeAdapter

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.geometry import unit_steps
from gpu_fold.families.lattice.model.protein import Protein, simplest
from gpu_fold.families.lattice.model.terms.term import Term
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.keys.fields import KeyedError, Number, Section, Strength, Whole, as_list, at_key

# The kernels have a word for each site of the box.
MAX_BOX = 100
MAX_SHARE = 0.5


def _share_or_sites(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return TypeAdapter(list[list[Whole]]).validate_python([*map(as_list, as_list(value))])
    if not 0 <= (share := TypeAdapter(Number).validate_python(value)) <= MAX_SHARE:
        raise InputError(
            f"should be a share of the sites, from 0 to {MAX_SHARE}, or a list of sites such as "
            f"[[0, 1, 2]], not {value!r:.60}."
        )
    return share


if TYPE_CHECKING:
    _Given = Any
else:
    _Given = Annotated[Any, PlainValidator(_share_or_sites)]


class _Keys(Section):
    obstacles: _Given | None = None
    obstacle_size: Whole = Field(default=1, ge=1, le=MAX_BOX)
    obstacle_seed: Whole = Field(default=0, ge=0)
    attract_obstacles: Strength = 0


def _listed(corners: list[list[int]], blocked: NDArray[np.bool_], edge: int) -> None:
    highest = len(blocked) - edge
    for corner in corners:
        if len(corner) != blocked.ndim or not 0 <= min(corner) <= max(corner) <= highest:
            raise InputError(
                f"{corner} is no place for an obstacle. That has {blocked.ndim} coordinates, each "
                f"from 0 to {highest}."
            )
        blocked[tuple(slice(low, low + edge) for low in corner)] = True


def _scattered(share: float, blocked: NDArray[np.bool_], edge: int, seed: int) -> None:
    """Random sequential addition. Python's `random()` gives the same numbers in every version."""
    wanted, draw = round(share * blocked.size / edge**blocked.ndim), random.Random(seed).random
    if share and not wanted:
        raise InputError(f"a share of {share:g} is less than one obstacle in this box.")
    corners = np.indices([max(len(blocked) - edge + 1, 0)] * blocked.ndim).reshape(blocked.ndim, -1)
    placed = 0
    for corner in corners.T[np.argsort([draw() for _ in corners.T], kind="stable")]:
        if placed == wanted:
            break
        if not (cube := blocked[tuple(slice(low, low + edge) for low in corner)]).any():
            cube[:], placed = True, placed + 1
    if placed < wanted:
        raise InputError(f"only {placed:,} of these {wanted:,} obstacles found room in the box.")


def _require_one_region(blocked: NDArray[np.bool_], beads: int) -> None:
    """Moves could not be trusted to weigh two regions against each other."""
    from scipy.ndimage import label  # slow to import, and most studies never need it

    regions = int((np.bincount(label(~blocked)[0].ravel())[1:] >= beads).sum())
    if regions != 1:
        raise InputError(
            f"they leave {regions} regions of {beads:,} or more connected sites, and the chain "
            "needs exactly one. Use fewer, or another obstacle_seed."
        )


@dataclass(frozen=True)
class Obstacles(Term):
    """`mask` has a byte for each site of a box of this `shape`, which is 1 where it is blocked."""

    keys, sections = _Keys, ("box",)
    strength_key, label = "attract_obstacles", "Contacts with obstacles"

    shape: tuple[int, ...]
    mask: bytes

    @classmethod
    def from_keys(cls, keys: Any, protein: Protein, walls: Walls | None) -> Self | None:
        if keys.obstacles is None:
            for key, field in _Keys.model_fields.items():
                if getattr(keys, key) != field.default:
                    raise KeyedError(key, "it counts only if there are `obstacles`.")
            return None
        assert walls
        if walls.size > MAX_BOX:
            raise KeyedError(
                "size", f"a box with obstacles has at most {MAX_BOX} sites on an edge."
            )
        blocked = np.zeros([walls.size] * protein.dimension, dtype=bool)
        with at_key("obstacles"):
            if isinstance(keys.obstacles, list):
                _listed(keys.obstacles, blocked, keys.obstacle_size)
            else:
                _scattered(keys.obstacles, blocked, keys.obstacle_size, keys.obstacle_seed)
            _require_one_region(blocked, protein.beads)
        return cls(simplest(keys.attract_obstacles), (*blocked.shape, 1)[:3], blocked.tobytes())

    @property
    def layout(self) -> str:
        return f"obstacles {hashlib.sha256(self.mask).hexdigest()[:16]}"

    @property
    def blocked_sites(self) -> NDArray[np.int64]:
        return np.argwhere(self._contacts < 0)

    @cached_property
    def _contacts(self) -> NDArray[np.int8]:
        """The number of blocked neighbours of each site `[x, y, z]`, or -1 if it is blocked too."""
        blocked = np.frombuffer(self.mask, np.int8).reshape(self.shape)
        around = sum(np.roll(np.pad(blocked, 1), step, (0, 1, 2)) for step in unit_steps(3))
        return np.where(blocked, -1, np.asarray(around)[1:-1, 1:-1, 1:-1])

    def count_range(self, protein: Protein, terms: Sequence[Term]) -> tuple[int, int]:
        most = min(int(self._contacts.max()), 2 * protein.dimension - 2)
        return 0, most * protein.beads + 2

    def count(self, protein: Protein, chains: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self._contacts[*np.moveaxis(chains, -1, 0)].sum(axis=-1))

    def words(self, protein: Protein, packing: Any) -> NDArray[Any]:
        return np.append([packing.field_bits, *self.shape[1:]], self._contacts.T)

    def bars(self, protein: Protein, beads: NDArray[Any], sites: NDArray[Any]) -> NDArray[np.bool_]:
        return np.asarray(self._contacts[*np.moveaxis(sites, -1, 0)] < 0)
