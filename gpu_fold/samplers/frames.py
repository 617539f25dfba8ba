"""The frames of a point's first few trajectories, in bounded memory.

They are a power of two rounds apart, and every other one is dropped whenever there are too many.
On a ladder, a trajectory is what stands on one rung.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpu_fold.backends import layout
from gpu_fold.backends.base import Backend
from gpu_fold.backends.bead_arguments import LangevinArguments
from gpu_fold.samplers.job import Pool
from gpu_fold.samplers.state import State, spans

_NAMES = ("position", "energy", "observed", "lost")


def frame_steps(job: Any, step: int) -> int:
    """Their spacing, once a run has reached this step."""
    return int(job.interval << (step // job.interval // (job.frames + 1)).bit_length())


def saved_in(pool: Pool) -> list[tuple[int, int]]:
    """Each saved trajectory's place in the pool, and its number in the point."""
    each, saved = pool.job.chains_per_repeat, pool.job.saved
    return [
        (place * each + member, repeat * each + member)
        for place, repeat in enumerate(pool.repeats[:saved])
        for member in range(min(each, saved - repeat * each))
    ]


class Film:
    def __init__(self, pools: Sequence[Pool], states: Sequence[State]) -> None:
        self._job, self._beads = pools[0].job, pools[0].job.system.beads
        places = zip(spans(pool.chains for pool in pools), map(saved_in, pools), strict=True)
        slots = [[own.start + place for place, _ in saved] for own, saved in places]
        self._slots, self._places = np.concatenate(slots).astype(int), spans(map(len, slots))
        self._taken: dict[int, State] = {}
        filmed = [state for state, own in zip(states, slots, strict=False) if own]
        for row, step in enumerate(filmed[0]["frame_step"].tolist() if filmed else ()):
            self._taken[step] = {
                name: np.concatenate([state[f"frame_{name}"][row] for state in filmed])
                for name in _NAMES
            }

    def next_step(self, step: int) -> int:
        spacing = frame_steps(self._job, step)
        return (step // spacing + 1) * spacing if len(self._slots) else int(self._job.steps)

    def take(self, step: int, arguments: LangevinArguments, backend: Backend) -> None:
        spacing = frame_steps(self._job, step)
        self._taken = {when: frame for when, frame in self._taken.items() if when % spacing == 0}
        if step % spacing or not len(self._slots):
            return
        chosen = backend.download(arguments.rungs.occupant)[self._slots]
        self._taken[step] = {
            "position": backend.download(arguments.chains.position)[chosen],
            "energy": backend.download(arguments.chains.energy)[chosen],
            "observed": backend.download(arguments.watch.observed)[chosen],
            "lost": backend.download(arguments.watch.record)[chosen, layout.LOST],
        }

    def states(self) -> Iterator[State]:
        """A pool without saved trajectories has no frames, whatever shares its batch."""
        shapes = (self._beads, 3), (), (layout.OBSERVED,), ()
        for own in self._places:
            taken = self._taken if (count := own.stop - own.start) else {}
            yield {"frame_step": np.array([*taken], dtype=np.int64)} | {
                f"frame_{name}": np.array(
                    [frame[name][own] for frame in taken.values()],
                    dtype=np.float32 if name == "position" else np.int32,
                ).reshape(len(taken), count, *shape)
                for name, shape in zip(_NAMES, shapes, strict=True)
            }
