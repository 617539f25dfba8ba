"""The arguments of the kernels, in launch order. kernels/arguments.cuh has the same structs.

Each field states its type and each array its shape, in terms of the scalar fields. Neither CuPy nor
the CPU lanes check these, so `check_arguments` does before every launch.
"""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, TypeAlias, get_type_hints

import numpy as np

from gpu_fold.backends.layout import COUNTS, LOG_TABLE_BITS, SUMS, TALLIES

# A NumPy array on the CPU and a CuPy array on a GPU.
Array: TypeAlias = Any
# NumPy scalars of exactly these types: CuPy would widen a Python int to 64 bits.
Int32: TypeAlias = Annotated[Any, np.int32]
Int64: TypeAlias = Annotated[Any, np.int64]
Uint64: TypeAlias = Annotated[Any, np.uint64]
# The type of a packed site: int16 or int32, the same throughout a launch.
SITE = "site"


class Model(NamedTuple):
    """What every chain of a batch has in common.

    The links list each native contact from both sides, sorted by bead, and end with a bead past
    the last. `unit_y` and `unit_z` give the packing of sites.
    """

    beads: Int32
    contacts: Int32
    walls: Int32
    unit_y: Int32
    unit_z: Int32
    contact_beads: Annotated[Array, np.int32, "contacts", 2]
    links: Int32
    first_link: Annotated[Array, np.int32, "beads"]
    link_bead: Annotated[Array, np.int32, "links"]
    link_partner: Annotated[Array, np.int32, "links"]
    log_table: Annotated[Array, np.int32, 1 << LOG_TABLE_BITS]


class Chains(NamedTuple):
    """Each chain's sites, random stream, box (`span` is its size less 1) and H beads (bits)."""

    chains: Int32
    words: Int32
    site: Annotated[Array, SITE, "beads", "chains"]
    count: Annotated[Array, np.int16, COUNTS, "chains"]
    stream: Annotated[Array, np.int32, 4, "chains"]
    far_corner: Annotated[Array, SITE, "chains"]
    span: Annotated[Array, np.int16, "chains"]
    hydrophobic: Annotated[Array, np.int16, "words", "chains"]


class Ladders(NamedTuple):
    """Temperatures. Slot `ladder * rungs + rung` is one of them; chains trade slots, not sites."""

    rungs: Int32
    slot: Annotated[Array, np.int32, "chains"]
    occupant: Annotated[Array, np.int32, "chains"]
    weight: Annotated[Array, np.int32, COUNTS, "chains"]
    coarseness: Annotated[Array, np.int32, "chains"]
    swap_budget: Annotated[Array, np.int32, "chains"]


class Records(NamedTuple):
    """Measurements. A chain's histogram row is `level_origin + count . level_stride`."""

    levels: Int32
    level_origin: Annotated[Array, np.int32, "chains"]
    level_stride: Annotated[Array, np.int32, COUNTS, "chains"]
    histogram: Annotated[Array, np.int64, "levels", SUMS]
    tally: Annotated[Array, np.int64, "chains", TALLIES]
    history: Annotated[Array, np.int32, "chains"]
    best_score: Annotated[Array, np.int32, "chains"]
    best_site: Annotated[Array, SITE, "beads", "chains"]


class Schedule(NamedTuple):
    """The steps of one launch. The shares are running totals, out of 2^MOVE_SHARE_BITS."""

    seed: Uint64
    first_step: Int64
    stop_step: Int64
    swap_interval: Int32
    kink_jump_share: Int32
    pull_share: Int32


class ExchangeArguments(NamedTuple):
    """Everything that the replica-exchange kernel takes."""

    model: Model
    chains: Chains
    ladders: Ladders
    records: Records
    schedule: Schedule


_LAYOUTS = [
    {name: hint.__metadata__ for name, hint in get_type_hints(group, include_extras=True).items()}
    for group in get_type_hints(ExchangeArguments).values()
]


def flatten(arguments: ExchangeArguments) -> Iterator[tuple[str, Any, Any]]:
    """The name, layout (type and axes) and value of every kernel parameter."""
    for group, layouts in zip(arguments, _LAYOUTS, strict=True):
        yield from zip(layouts, layouts.values(), group, strict=True)


def is_narrow(arguments: ExchangeArguments) -> bool:
    return bool(arguments.chains.site.dtype == np.int16)


def check_arguments(arguments: ExchangeArguments, array_type: Any) -> None:
    """Raise TypeError unless every value is exactly what the kernel will take it for."""
    sizes: dict[str, int] = {}
    for name, (dtype, *axes), value in flatten(arguments):
        if not axes:
            if type(value) is not dtype:
                raise TypeError(f"{name} must be {dtype.__name__}, not {type(value).__name__}")
            sizes[name] = int(value)
            continue
        if dtype == SITE:
            dtype = np.int16 if is_narrow(arguments) else np.int32
        shape = tuple(sizes[axis] if isinstance(axis, str) else axis for axis in axes)
        if not isinstance(value, array_type):
            raise TypeError(f"{name} is not an array of this backend")
        if value.dtype != dtype or value.shape != shape:
            found = f"{value.dtype}{list(value.shape)}"
            raise TypeError(f"{name} must be {np.dtype(dtype)}{list(shape)}, not {found}")
        if not value.flags.c_contiguous:
            raise TypeError(f"{name} must be contiguous")
