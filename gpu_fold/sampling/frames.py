"""The frames of a point's first few trajectories, in bounded memory.

Frames are a power of two rounds apart, and every other one is dropped whenever there are too many.
On a ladder, a trajectory follows one rung and not one replica.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import Progressed, State, spans


def frame_steps(job: Any, step: int) -> int:
    """The number of steps between frames, once a run has reached this step."""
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
    """The frames that a batch has saved. `shapes` gives the shape of each array of one frame."""

    def __init__(
        self, pools: Sequence[Pool], states: Sequence[State], shapes: Mapping[str, tuple[int, ...]]
    ) -> None:
        self._job, self._shapes = pools[0].job, shapes
        places = zip(spans(pool.chains for pool in pools), map(saved_in, pools), strict=True)
        slots = [[own.start + place for place, _ in saved] for own, saved in places]
        self._slots, self._places = np.concatenate(slots).astype(int), spans(map(len, slots))
        self._taken: dict[int, State] = {}
        filmed = [state for state, own in zip(states, slots, strict=False) if own]
        for row, step in enumerate(filmed[0]["frame_step"].tolist() if filmed else ()):
            self._taken[step] = {
                name: np.concatenate([state[f"frame_{name}"][row] for state in filmed])
                for name in shapes
            }

    def next_step(self, step: int) -> int:
        spacing = frame_steps(self._job, step)
        return (step // spacing + 1) * spacing if len(self._slots) else int(self._job.steps)

    def take(self, step: int, frames_in: Callable[[NDArray[np.int64]], State]) -> None:
        """Save a frame if one is due. `frames_in` gives the arrays of the chains in some slots."""
        spacing = frame_steps(self._job, step)
        self._taken = {when: frame for when, frame in self._taken.items() if when % spacing == 0}
        if step % spacing == 0 and len(self._slots):
            self._taken[step] = frames_in(self._slots)

    def states(self) -> Iterator[State]:
        """A pool without saved trajectories has no frames, whatever shares its batch."""
        for own in self._places:
            taken = self._taken if (count := own.stop - own.start) else {}
            yield {"frame_step": np.array([*taken], dtype=np.int64)} | {
                f"frame_{name}": np.array(
                    [frame[name][own] for frame in taken.values()],
                    dtype=np.float32 if name == "position" else np.int32,
                ).reshape(len(taken), count, *shape)
                for name, shape in self._shapes.items()
            }


def developed(
    job: Any, parts: Sequence[Progressed], step: int, shapes: Mapping[str, tuple[int, ...]]
) -> tuple[NDArray[np.int64], State]:
    """The steps of the frames up to `step`, and each array as `[trajectory, frame, ...]`."""
    saved = sorted(
        (
            (number, column, state)
            for pool, state in parts
            for column, (_, number) in enumerate(saved_in(pool))
        ),
        key=lambda each: each[0],
    )
    spacing = frame_steps(job, max((int(state["step"]) for *_, state in saved), default=0))
    steps = np.arange(1, step // spacing + 1 if saved else 1) * spacing
    return steps, {
        name: np.array(
            [
                state[f"frame_{name}"][np.isin(state["frame_step"], steps), k]
                for _, k, state in saved
            ]
        ).reshape(len(saved), len(steps), *shape)
        for name, shape in shapes.items()
    }
