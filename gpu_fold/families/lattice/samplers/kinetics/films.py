"""The frames of a point's first few kinetic runs.

Runs end at very different times, so each has a spacing of its own. That is a power of two, and
every other frame is dropped whenever a run has too many.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.samplers.kinetics.job import KineticsJob
from gpu_fold.sampling.frames import frame_steps, saved_in
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State, joined, spans

# The step of a place that holds no frame.
EMPTY = -1


def first_frame(job: KineticsJob) -> int:
    """A film leaves out the warm-up, but shows a chain as it grows."""
    return 0 if job.growth else job.warm_up


class Films:
    def __init__(self, pools: Sequence[Pool], states: Sequence[State], beads: int) -> None:
        self._pools, self._job = pools, pools[0].job
        places = zip(spans(pool.chains for pool in pools), map(saved_in, pools), strict=True)
        filmed = [[own.start + place for place, _ in saved] for own, saved in places]
        self._chains, self._places = np.concatenate(filmed).astype(int), spans(map(len, filmed))
        shape = len(self._chains), self._job.frames + 1
        self._steps, self._sites = np.full(shape, EMPTY), np.zeros((*shape, beads, 3), np.int16)
        if states and self._job.frames:
            self._steps[:] = joined(states, "frame_step", axis=0)
            for own, state in zip(self._places, states, strict=True):
                self._sites[own, :, : state["frame_sites"].shape[2]] = state["frame_sites"]

    def next_step(self, step: int, running: NDArray[np.bool_]) -> int:
        """The first step after this one at which a frame may be due."""
        if not running[self._chains].any():
            return int(self._job.steps)
        if (clock := step - first_frame(self._job)) < 0:
            return step - clock
        spacing = frame_steps(self._job, clock)
        return step + spacing - clock % spacing

    def take(
        self,
        step: int,
        running: NDArray[np.bool_],
        sites_of: Callable[[NDArray[np.int64]], NDArray[np.int64]],
    ) -> None:
        """Film the runs that are still going, if a frame is due. `sites_of` takes their numbers."""
        clock, rows = step - first_frame(self._job), np.flatnonzero(running[self._chains])
        if clock < 0 or not len(rows) or clock % (spacing := frame_steps(self._job, clock)):
            return
        place, before = clock // spacing, clock - spacing
        if place and self._steps[rows[0], place - 1] != first_frame(self._job) + before:
            for frames, blank in (self._steps, EMPTY), (self._sites, 0):
                frames[rows, :place], frames[rows, place:] = frames[rows, : 2 * place : 2], blank
        self._steps[rows, place], self._sites[rows, place] = step, sites_of(self._chains[rows])

    def states(self) -> Iterator[State]:
        for pool, own in zip(self._pools, self._places, strict=True):
            sites = self._sites[own, :, : pool.job.system.beads].copy()
            arrays = {"frame_step": self._steps[own].copy(), "frame_sites": sites}
            yield arrays if self._job.frames else {}
