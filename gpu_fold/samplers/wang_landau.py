"""Wang-Landau sampling (Wang and Landau 2001) and multicanonical production, for a batch."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.backends.base import Backend
from gpu_fold.samplers import setup
from gpu_fold.samplers.harvest import best_of_each
from gpu_fold.samplers.job import Pool
from gpu_fold.samplers.wang_landau_job import KEPT_STAGES, starting_arguments
from gpu_fold.samplers.wang_landau_record import PoolRecord
from gpu_fold.samplers.wang_landau_stages import Stage, read_repeats, read_stage, repeats_of
from gpu_fold.samplers.windows import OPEN, deposit_shares, fill_gaps, lay_windows

# How often the best energy is compared with `stop_at_energy`.
CHECK_ROUNDS = 64


class WangLandauBatch:
    """Pools with one lockstep key, on one backend."""

    def __init__(self, pools: Sequence[Pool], backend: Backend) -> None:
        self.step = 0
        self.steps = pools[0].job.steps
        self.chains = sum(pool.chains for pool in pools)
        self.arguments = setup.uploaded(starting_arguments(pools), backend)
        self._pools = pools
        self._backend = backend
        self._repeats = list(repeats_of(pools))
        self._job = self._repeats[0].job
        self._stages: deque[Stage] = deque(maxlen=KEPT_STAGES)
        self._measured_rounds = 0
        self._checked_score = OPEN.min
        self._before = backend.download(self.arguments.estimates.table).copy()
        self._open_stage()

    def compile(self) -> None:
        self._launch(self.step)

    def advance(self, stop: int) -> None:
        """Go on to the first end of a round from step `stop`, or until the energy is reached."""
        job = self._job
        while self.step < min(stop, self.steps):
            first = self.step // job.interval
            freeze, settled, end = phases = job.stage_at(first)
            edges = [*(edge for edge in phases if edge > first), -(-stop // job.interval)]
            if job.stop_energy is not None:
                edges.append((first // CHECK_ROUNDS + 1) * CHECK_ROUNDS)
            last = min(*edges, self.steps // job.interval)
            self._measured_rounds += (last - first) * int(self.arguments.estimates.measuring)
            self._launch(last * job.interval)
            if last % CHECK_ROUNDS == 0 and self._reached_energy():
                self.steps = self.step
            if last == end and self.step < self.steps:
                self._close_stage()
                self._open_stage()
            if last == freeze < end:
                self._change("estimates", table=self._filled_table(), learning=0)
            if last == settled < end:
                self._start_sampling()

    def finish(self) -> list[PoolRecord]:
        self._close_stage()
        repeats = read_repeats(self.arguments, self._backend, self._repeats, self._stages)
        best = best_of_each(self._pools, self.arguments.records, self._backend)
        records, level, cell = [], 0, 0
        for number, (pool, lowest) in enumerate(zip(self._pools, best, strict=True)):
            job: Any = pool.job
            levels, cells = level + job.levels.size, cell + job.classes.size * job.bins.width
            joint = [stage.joint_part(cell, cells) for stage in self._stages]
            records.append(
                PoolRecord(
                    steps=self.step,
                    complete=self.step == self.steps,
                    blocks=[stage.block.part(number, level, levels) for stage in self._stages],
                    joint=np.hstack([np.zeros((2, 0), dtype=np.int64), *joint]),
                    repeats={repeat: next(repeats) for repeat in pool.repeats},
                    lowest=lowest if self.step else None,
                )
            )
            level, cell = levels, cells
        return records

    def _launch(self, stop: int) -> None:
        schedule = self.arguments.schedule._replace(
            first_step=np.int64(self.step), stop_step=np.int64(stop)
        )
        self._backend.wang_landau(self.arguments._replace(schedule=schedule))
        self.step = stop

    def _change(self, group: str, **values: Any) -> None:
        fields = {
            name: self._backend.upload(value) if np.ndim(value) else np.int32(value)
            for name, value in values.items()
        }
        changed = getattr(self.arguments, group)._replace(**fields)
        self.arguments = self.arguments._replace(**{group: changed})

    def _reached_energy(self) -> bool:
        job, records = self._job, self.arguments.records
        if job.stop_energy is None:
            return False
        score = int(self._backend.download(records.best_score).max())
        if score == self._checked_score:
            return False
        self._checked_score = score
        best = best_of_each(self._pools, records, self._backend)
        return min(map(job.system.energy, best)) <= job.stop_energy

    def _filled_table(self) -> NDArray[np.int64]:
        """A level without visits sinks, which draws walkers in, but only while they learn."""
        table = self._backend.download(self.arguments.estimates.table)
        for repeat in self._repeats:
            own, before = table[:, repeat.columns], self._before[:, repeat.columns]
            visited = own[layout.FLAT_VISITS] != before[layout.FLAT_VISITS]
            rise = fill_gaps(own[layout.LN_G] - before[layout.LN_G], visited)
            own[layout.LN_G] = fill_gaps(before[layout.LN_G] + rise, own[layout.SEEN] > 0)
        self._before = table.copy()
        return table

    def _open_stage(self) -> None:
        """Lay the windows over the levels seen so far, and give each the walkers nearest to it."""
        table, download = self._filled_table(), self._backend.download
        state = download(self.arguments.estimates.repeat_state)
        standing = download(self.arguments.walkers.walker_state)[layout.SCORE]
        slot, ends = np.empty(self.chains, np.int32), np.empty((2, self.chains), np.int32)
        windows, rank = self._job.windows, np.arange(self._job.walkers)
        for number, repeat in enumerate(self._repeats):
            own, scores = table[:, repeat.columns], repeat.job.class_scores
            seen, first = own[layout.SEEN] > 0, repeat.chains.start
            bounds, band = (
                lay_windows(scores[seen], windows),
                (1 << repeat.job.classes.band_bits) - 1,
            )
            bounds[:, 1] |= band
            own[layout.SHARE] = deposit_shares(scores, seen, bounds)
            ends[:, repeat.chains] = bounds[rank % windows].T
            by_score = first + np.argsort(standing[repeat.chains], kind="stable")
            slot[by_score] = first + np.argsort(rank % windows, kind="stable")
            if seen.any():
                state[layout.LOW_MARK, number] = scores[seen].max()
                state[layout.HIGH_MARK, number] = (
                    scores[seen][own[layout.LN_G, seen].argmax()] | band
                )
        occupant = np.argsort(slot).astype(np.int32)
        self._change("walkers", slot=slot, occupant=occupant, lowest=ends[0], highest=ends[1])
        measuring = not self._job.production
        self._change("estimates", table=table, repeat_state=state, learning=1, measuring=measuring)

    def _start_sampling(self) -> None:
        state = self._backend.download(self.arguments.walkers.walker_state)
        state[[layout.STAY, layout.LONGEST_STAY]] = 0
        self._change("walkers", walker_state=state)
        self._change("estimates", measuring=1)

    def _close_stage(self) -> None:
        """Move the device's sums into a stage, if it has any."""
        if not self._measured_rounds:
            return
        stage = read_stage(self.arguments, self._backend, self._repeats, self._measured_rounds)
        self._stages.append(stage)
        _, _, walkers, estimates, records, _ = self.arguments
        counters = estimates.table, records.tally, walkers.walker_state
        table, tally, state = map(self._backend.download, counters)
        table[layout.VISITS] = tally[:, : layout.ACCEPTED] = state[layout.LONGEST_STAY] = 0
        records.histogram.fill(0)
        estimates.joint_histogram.fill(0)
        self._change("records", tally=tally)
        self._change("walkers", walker_state=state)
        self._change("estimates", table=table)
        self._measured_rounds = 0
