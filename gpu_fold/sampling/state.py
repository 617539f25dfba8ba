"""A pool's state: the arrays from which any backend can continue it, or give its samples.

docs/reference/format.md lists the arrays. None depends on the other pools of the batch.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpu_fold.sampling.job import Pool

State: TypeAlias = dict[str, NDArray[Any]]
# A pool, or a part of one, with its state.
Progressed: TypeAlias = tuple[Pool, State]


def spans(sizes: Iterable[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def joined(states: Sequence[State], name: str, axis: int = -1) -> NDArray[Any]:
    return np.concatenate([state[name] for state in states], axis=axis)


def restore_slots(slots: Any, pools: Sequence[Pool], states: Sequence[State]) -> None:
    """Restore the arrays `slot` and `occupant` of a group. A state numbers its own slots from 0."""
    for own, state in zip(spans(pool.chains for pool in pools), states, strict=True):
        slots.slot[own] = own.start + state["slots"]
    slots.occupant[:] = np.argsort(slots.slot)


def by_pool(parts: Iterable[Progressed]) -> dict[int, list[Progressed]]:
    """Group parts by their pool, in the order of the pools and then of the repeats."""
    pools: dict[int, list[Progressed]] = {}
    for part in sorted(parts, key=lambda part: (part[0].number, part[0].repeats.start)):
        pools.setdefault(part[0].number, []).append(part)
    return pools


def steps_made(parts: Sequence[Progressed]) -> int:
    return sum(pool.chains * int(state["step"]) for pool, state in parts)


def move_tally_names(moves: Sequence[str]) -> tuple[str, ...]:
    """The last columns of a tally, which count attempts."""
    return tuple(f"{outcome} {move}" for outcome in ("accepted", "tried") for move in moves)
