"""The key `conformations`, which gives the chains that kinetic runs start from."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.conformation import Conformation
from gpu_fold.families.lattice.model.geometry import STEPS, steps_of
from gpu_fold.families.lattice.model.packing import packing_for
from gpu_fold.families.lattice.model.starts import fitted_copies
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.model.walks import sites_of
from gpu_fold.families.lattice.readers.conformations import (
    ListedWalk,
    parse_conformations,
    walk_of,
)
from gpu_fold.keys.files import read_named_file
from gpu_fold.notes import note
from gpu_fold.readers.numbers import cells


def _as_text(given: Any) -> str:
    """Steps as they are, and a conformation or its sites as steps with the first site."""
    if isinstance(given, str):
        return str(given)
    if isinstance(given, Conformation):
        return given._in_study()
    sites = np.asarray(given, dtype=object)
    if sites.ndim == 2 and len(sites) > 1 and sites.shape[1] in (2, 3):
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            whole = np.pad(sites.astype(np.int64), ((0, 0), (0, 3 - sites.shape[1])))
            if (whole[:, : sites.shape[1]] == sites).all():
                return " ".join([steps_of(np.diff(whole, axis=0)), *map(str, whole[0])])
    raise InputError(f"{given!r:.60} is neither steps, nor sites [bead, 3] one step apart.")


def _file_or_list(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, Conformation):
        return [_as_text(value)]
    is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim)
    if not (is_list and len(value)):
        raise InputError('should be a file, or a list such as ["RULF", "RUFL"].')
    return [*map(_as_text, value)]


if TYPE_CHECKING:
    Conformations = str | os.PathLike[str] | Sequence[Any] | NDArray[Any]
else:
    Conformations = Annotated[Any, PlainValidator(_file_or_list)]


def _listed(given: Any, folder: Path) -> list[ListedWalk]:
    if not isinstance(given, str):
        return [walk_of(f"item {n}", cells(text)) for n, text in enumerate(given, start=1)]
    return read_named_file(given, folder, parse_conformations) or [walk_of("it", cells(given))]


def read_conformations(given: Any, system: System, folder: Path) -> NDArray[np.int16]:
    """The sites `[conformation, bead, 3]`, placed as the kernels place a chain."""
    listed, walls = _listed(given, folder), system.walls

    def refuse(wrong: Any, cause: str) -> None:
        if np.any(wrong):
            raise InputError(f"{listed[int(np.argmax(wrong))].place} {cause}")

    bonds = system.beads - 1
    refuse([len(each.steps) != bonds for each in listed], f"should have the chain's {bonds} steps.")
    shape = np.array([[*map([*STEPS].index, each.steps)] for each in listed])
    refuse(shape.max(axis=1) >= 2 * system.protein.dimension, "leaves the square lattice.")
    sites = sites_of(np.array([each.origin or (0, 0, 0) for each in listed]), shape).astype(
        np.int64
    )
    packed = np.sort(sites @ (1 << np.array([0, 20, 40])), axis=1)
    refuse((np.diff(packed, axis=1) == 0).any(axis=1), "has two beads on one site.")
    if walls and (unplaced := [n for n, each in enumerate(listed) if each.origin is None]):
        sites[unplaced] = [walls.centred(chain) for chain in sites[unplaced]]
        for n in np.compress(~system.holds(sites[unplaced]), unplaced):
            sites[n] = [*fitted_copies(sites[n], walls, system.allows, turned=False), sites[n]][0]
        note(
            f"{len(unplaced):,} conformations have no x, y and z, so they start as near to the "
            "middle of the room as they fit."
        )
    packing = packing_for(system)
    for axis, period in zip(
        packing.axes[packing.bounded :], (*system.period, 1, 1, 1), strict=False
    ):
        sites[..., axis] -= sites[:, :1, axis] // period * period
    refuse(~system.holds(sites), "has a bead on a site that this environment forbids.")
    return sites.astype(np.int16)
