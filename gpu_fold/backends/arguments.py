"""The arguments of the kernels, in launch order. kernels/arguments.cuh has the same structs.

Each field states its type and each array its shape, in terms of the scalar fields. Neither CuPy nor
the CPU lanes check these, so `check_arguments` does before every launch.
"""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeAlias, get_type_hints

import numpy as np

from gpu_fold.backends.layout import COUNTS, LOG_TABLE_BITS, SUMS, TALLIES

# A NumPy array on the CPU and a CuPy array on a GPU.
Array: TypeAlias = Any
# The type of a packed site: int16 or int32, the same throughout a launch.
SITE = "site"


class Model(NamedTuple):
    """What every chain of a batch has in common.

    The links list each native contact from both sides, sorted by bead, and end with a bead past
    the last. `unit_y` and `unit_z` give the packing of sites.
    """

    beads: np.int32
    contacts: np.int32
    walls: np.int32
    unit_y: np.int32
    unit_z: np.int32
    contact_beads: Annotated[Array, np.int32, "contacts", 2]
    links: np.int32
    first_link: Annotated[Array, np.int32, "beads"]
    link_bead: Annotated[Array, np.int32, "links"]
    link_partner: Annotated[Array, np.int32, "links"]
    log_table: Annotated[Array, np.int32, 1 << LOG_TABLE_BITS]


class Chains(NamedTuple):
    """Each chain's conformation, random stream, box (`span` is its size less 1) and H beads (bits)."""

    chains: np.int32
    words: np.int32
    site: Annotated[Array, SITE, "beads", "chains"]
    count: Annotated[Array, np.int16, COUNTS, "chains"]
    stream: Annotated[Array, np.int32, 4, "chains"]
    far_corner: Annotated[Array, SITE, "chains"]
    span: Annotated[Array, np.int16, "chains"]
    hydrophobic: Annotated[Array, np.int16, "words", "chains"]


class Ladders(NamedTuple):
    """Temperatures. Slot `ladder * rungs + rung` is one of them; chains trade slots, not sites."""

    rungs: np.int32
    slot: Annotated[Array, np.int32, "chains"]
    occupant: Annotated[Array, np.int32, "chains"]
    weight: Annotated[Array, np.int32, COUNTS, "chains"]
    coarseness: Annotated[Array, np.int32, "chains"]
    swap_budget: Annotated[Array, np.int32, "chains"]


class Records(NamedTuple):
    """Measurements. A chain's histogram row is `level_origin + count . level_stride`."""

    levels: np.int32
    level_origin: Annotated[Array, np.int32, "chains"]
    level_stride: Annotated[Array, np.int32, COUNTS, "chains"]
    histogram: Annotated[Array, np.int64, "levels", SUMS]
    tally: Annotated[Array, np.int64, "chains", TALLIES]
    history: Annotated[Array, np.int32, "chains"]
    best_score: Annotated[Array, np.int32, "chains"]
    best_site: Annotated[Array, SITE, "beads", "chains"]


class Schedule(NamedTuple):
    """The steps of one launch. The shares are running totals, out of 2^MOVE_SHARE_BITS."""

    seed: np.uint64
    first_step: np.int64
    stop_step: np.int64
    swap_interval: np.int32
    kink_jump_share: np.int32
    pull_share: np.int32


class ExchangeArguments(NamedTuple):
    """Everything that the replica-exchange kernel takes."""

    model: Model
    chains: Chains
    ladders: Ladders
    records: Records
    schedule: Schedule


@cache
def _declarations(group: type) -> dict[str, Any]:
    return get_type_hints(group, include_extras=True)


def flatten(arguments: ExchangeArguments) -> Iterator[tuple[str, Any, Any]]:
    """The name, declaration and value of every kernel parameter."""
    for group in arguments:
        for name, declaration in _declarations(type(group)).items():
            yield name, declaration, getattr(group, name)


def is_narrow(arguments: ExchangeArguments) -> bool:
    return bool(arguments.chains.site.dtype == np.int16)


def check_arguments(arguments: ExchangeArguments, array_type: type) -> None:
    """Raise TypeError unless every value is exactly what the kernel will take it for."""
    sizes: dict[str, int] = {}
    for name, declaration, value in flatten(arguments):
        if not hasattr(declaration, "__metadata__"):
            if type(value) is not declaration:
                raise TypeError(
                    f"{name} must be {declaration.__name__}, not {type(value).__name__}"
                )
            sizes[name] = int(value)
            continue
        dtype, *axes = declaration.__metadata__
        if dtype == SITE:
            dtype = np.int16 if is_narrow(arguments) else np.int32
        shape = tuple(sizes[axis] if isinstance(axis, str) else axis for axis in axes)
        array: Array = value
        if not isinstance(value, array_type):
            raise TypeError(f"{name} is not an array of this backend")
        if array.dtype != dtype or array.shape != shape:
            found = f"{array.dtype}{list(array.shape)}"
            raise TypeError(f"{name} must be {np.dtype(dtype)}{list(shape)}, not {found}")
        if not array.flags.c_contiguous:
            raise TypeError(f"{name} must be contiguous")
