"""The slow variables of each replica against time, in bounded memory.

The host reads them between launches, so no kernel knows of them. The readings are a power of two
rounds apart, and every other one is dropped whenever there are too many.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.sampling.aligned import Aligned
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.round_batch import BinnedBatch
from gpu_fold.sampling.state import State, spans

# Only the first repeats of a point are followed. Each is the first of its pool.
FOLLOWED_REPEATS, MOST_READINGS = 8, 512


def _spacing(job: Any, step: int) -> int:
    """The number of steps between readings, once a run has reached this step."""
    return int(job.interval << (step // job.interval // (MOST_READINGS + 1)).bit_length())


def _is_followed(pool: Pool) -> bool:
    return pool.repeats.start < FOLLOWED_REPEATS


def series_bytes(rungs: int, names: Sequence[str]) -> int:
    """The most that the series of a pool takes."""
    return 4 * MOST_READINGS * rungs * len(names)


class FollowedBatch(BinnedBatch):
    """Ladders whose states hold a `series` as `[time, replica, column]`.

    It is NaN for the part of a run that format 1 made.
    """

    # The columns: "rung", and then the variables of `_readings`.
    series_names: ClassVar[Sequence[str]]

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        super().__init__(pools, backend, states)
        rungs, followed = self._job.chains_per_repeat, [*map(_is_followed, pools)]
        firsts = np.array([own.start for own in self._places])[followed]
        self._followed = (firsts[:, None] + np.arange(rungs)).ravel()
        self._series_places = spans(rungs * each for each in followed)
        times = self.step // _spacing(self._job, self.step)
        series = np.full((times, len(self._followed), len(self.series_names)), np.nan, np.float32)
        for own, state in zip(self._series_places, states, strict=False):
            series[:, own] = state.get("series", np.nan)
        self._series = [*series]

    @abstractmethod
    def _readings(self, chains: NDArray[np.int64]) -> Sequence[NDArray[Any]]:
        """The present value of each variable, for these chains of the batch."""

    def _stops(self) -> Iterator[int]:
        yield from super()._stops()
        spacing = _spacing(self._job, self.step)
        # The spacing doubles in the round after the last reading that fits.
        spacing = _spacing(self._job, (self.step // spacing + 1) * spacing)
        yield (self.step // spacing + 1) * spacing

    def _after_launch(self) -> None:
        super()._after_launch()
        spacing = _spacing(self._job, self.step)
        if len(self._series) > self.step // spacing:
            self._series = self._series[1::2]
        if self.step % spacing == 0:
            slot = self._backend.download(self.arguments.rungs.slot)[self._followed]
            columns = slot % self._job.chains_per_repeat, *self._readings(self._followed)
            self._series.append(np.array(columns, dtype=np.float32).T)

    def states(self) -> list[State]:
        shape = len(self._series), len(self._followed), len(self.series_names)
        series = np.array(self._series, dtype=np.float32).reshape(shape)
        pools = zip(super().states(), self._series_places, strict=True)
        return [state | {"series": series[:, own].copy()} for state, own in pools]


def series_fields(job: Any, aligned: Aligned, names: Sequence[str]) -> dict[str, Any]:
    """The fields of `FollowedSamples`, up to the step that all the parts have reached."""
    parts = sorted(aligned.used, key=lambda part: part[0].repeats.start)
    parts = [(pool, state) for pool, state in parts if _is_followed(pool)]
    spacing = _spacing(job, max((int(state["step"]) for _, state in parts), default=0))
    times = aligned.step // spacing if parts else 0
    series = np.full((times, len(parts), job.chains_per_repeat, len(names)), np.nan, np.float32)
    for number, (_, state) in enumerate(parts):
        stride = spacing // _spacing(job, int(state["step"]))
        if "series" in state:
            series[:, number] = state["series"][stride - 1 :: stride][:times]
    repeats = np.array([pool.repeats.start for pool, _ in parts], dtype=np.int64)
    return {"series": series, "series_repeat": repeats, "series_spacing": spacing}
