"""Wang-Landau sampling (Wang and Landau 2001) and multicanonical production, for a batch."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.kernels import WANG_LANDAU
from gpu_fold.families.lattice.samplers.knot_tests import KnotTests
from gpu_fold.families.lattice.samplers.state import NO_SCORE, chain_states, shapes_of
from gpu_fold.families.lattice.samplers.wang_landau.job import (
    KEPT_STAGES,
    WangLandauJob,
    starting_arguments,
)
from gpu_fold.families.lattice.samplers.wang_landau.state import (
    places_of,
    read_stages,
    restored,
    stages_of,
    walker_states,
    with_stages,
)
from gpu_fold.families.lattice.samplers.wang_landau.windows import (
    deposit_shares,
    fill_gaps,
    lay_windows,
)
from gpu_fold.sampling import batch_arguments
from gpu_fold.sampling.blocks import compile_filled_rows
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State, joined

# The number of rounds between comparisons of the best energy with `stop_at_energy`.
CHECK_ROUNDS = 64


class WangLandauBatch:
    """Pools that move together. They start afresh, or all from `states` at the same step."""

    # Whether each visit adds to ln g while a stage learns.
    _deposits: ClassVar[bool] = True

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        self.step = int(states[0]["step"]) if states else 0
        self.chains = sum(pool.chains for pool in pools)
        self._pools, self._places = pools, places_of(pools)
        self._backend = backend
        self._knots = KnotTests(pools, backend)
        self._job: WangLandauJob = pools[0].job
        self._checked_score = NO_SCORE
        self._reached = bool(states and states[0]["reached"])
        self._open_rounds = int(states[0]["open_rounds"]) if states else 0
        arguments = starting_arguments(pools)
        if states:
            self.arguments = batch_arguments.uploaded(
                restored(arguments, self._places, states), backend
            )
            self._before = joined(states, "table_before")
            self._closed = [
                stages_of(state)[: -1 if self._open_rounds else None] for state in states
            ]
        else:
            blank = arguments.records.histogram, arguments.estimates.joint_histogram
            self.arguments = batch_arguments.uploaded(arguments, backend, blank)
            self._before = arguments.estimates.table.copy()
            self._closed = [[] for _ in pools]
            self._open_stage()

    @property
    def steps(self) -> int:
        return self.step if self._reached else self._job.steps

    def compile(self) -> None:
        self._launch(self.step)
        self._knots.compile(self.arguments)
        compile_filled_rows(layout.SAMPLES, self._backend)

    def advance(self, stop: int) -> None:
        """Run to the first end of a round at or after `stop`, or until `stop_energy` is reached."""
        job = self._job
        while self.step < min(stop, self.steps):
            first = self.step // job.interval
            if first and first == job.stage_at(first - 1)[-1]:
                self._close_stage()
                self._open_stage()
            freeze, settled, end = phases = job.stage_at(first)
            edges = [*(edge for edge in phases if edge > first), -(-stop // job.interval)]
            if job.stop_energy is not None:
                edges.append((first // CHECK_ROUNDS + 1) * CHECK_ROUNDS)
            measuring = int(self.arguments.estimates.measuring)
            if measuring:
                edges.append(self._knots.next_step(self.step) // job.interval)
            last = min(*edges, self.steps // job.interval)
            self._open_rounds += (last - first) * measuring
            self._launch(last * job.interval)
            if measuring and self._knots.is_due(self.step):
                sampled = self.arguments.walkers.walker_state[layout.AT_HOME]
                self._knots.count(self.arguments, sampled)
            self._reached = last % CHECK_ROUNDS == 0 and self._reached_energy()
            if last == freeze < end:
                self._change("estimates", table=self._filled_table(), learning=0)
            if last == settled < end:
                self._start_sampling()

    def states(self) -> list[State]:
        common = chain_states(self.arguments, self._pools, self._backend, self.step)
        own = walker_states(self.arguments, self._backend, self._places, self._before)
        shared = {"reached": np.array(self._reached), "open_rounds": np.array(self._open_rounds)}
        return [
            with_stages(chains | walkers | shared, stages)
            for chains, walkers, stages in zip(common, own, self._stages(), strict=True)
        ]

    def snapshot(self) -> State:
        walkers, estimates = self.arguments.walkers, self.arguments.estimates
        state = self._backend.download(walkers.walker_state)
        first = self._backend.download(estimates.repeat_state)[layout.FIRST_LEVEL]
        row = (state[layout.LEVEL] - np.repeat(first, self._job.walkers)).astype(np.int32)
        sites = self._backend.download(self.arguments.chains.site)
        return {**shapes_of(sites, self._job), "ensemble": row}

    def _stages(self) -> list[list[State]]:
        """The last stages of each pool, including the present one if it has samples."""
        if not self._open_rounds:
            return self._closed
        pairs = zip(self._closed, self._present_stages(), strict=True)
        return [[*closed, stage][-KEPT_STAGES:] for closed, stage in pairs]

    def _present_stages(self) -> Iterator[State]:
        return read_stages(self.arguments, self._backend, self._places, self._open_rounds)

    def _repeats(self) -> Iterator[tuple[WangLandauJob, slice, slice]]:
        """Each repeat's job, its columns of the table, and its chains."""
        for place in self._places:
            job = place.pool.job
            for number in range(len(place.pool.repeats)):
                column = place.columns.start + number * job.classes.size
                chain = place.chains.start + number * job.walkers
                yield (
                    job,
                    slice(column, column + job.classes.size),
                    slice(chain, chain + job.walkers),
                )

    def _launch(self, stop: int) -> None:
        schedule = self.arguments.schedule._replace(
            first_step=np.int64(self.step), stop_step=np.int64(stop)
        )
        self._backend.launch(WANG_LANDAU, self.arguments._replace(schedule=schedule))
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
        scores = self._backend.download(records.best_score)
        if scores.max() == self._checked_score:
            return False
        self._checked_score = scores.max()
        sites, packing = self._backend.download(records.best_site), job.packing
        leaders = (own.chains.start + scores[own.chains].argmax() for own in self._places)
        return (
            min(job.system.energy(packing.unpack(sites[:, n])) for n in leaders) <= job.stop_energy
        )

    def _filled_table(self) -> NDArray[np.int64]:
        """The table, in which each level without visits takes its ln g from the levels around it.

        While the walkers learn, such a level falls behind and so draws them in. Under frozen
        weights it would trap them.
        """
        table = self._backend.download(self.arguments.estimates.table)
        for _, columns, _ in self._repeats():
            own, before = table[:, columns], self._before[:, columns]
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
        for number, (job, columns, chains) in enumerate(self._repeats()):
            own, scores = table[:, columns], job.class_scores
            seen, first = own[layout.SEEN] > 0, chains.start
            bounds, band = (
                lay_windows(scores[seen], windows),
                (1 << job.classes.band_bits) - 1,
            )
            bounds[:, 1] |= band
            own[layout.SHARE] = deposit_shares(scores, seen, bounds)
            ends[:, chains] = bounds[rank % windows].T
            by_score = first + np.argsort(standing[chains], kind="stable")
            slot[by_score] = first + np.argsort(rank % windows, kind="stable")
            if seen.any():
                state[layout.LOW_MARK, number] = scores[seen].max()
                state[layout.HIGH_MARK, number] = (
                    scores[seen][own[layout.LN_G, seen].argmax()] | band
                )
        occupant = np.argsort(slot).astype(np.int32)
        self._change("walkers", slot=slot, occupant=occupant, lowest=ends[0], highest=ends[1])
        phase = {"learning": self._deposits, "measuring": not self._job.production}
        self._change("estimates", table=table, repeat_state=state, **phase)

    def _start_sampling(self) -> None:
        state = self._backend.download(self.arguments.walkers.walker_state)
        state[[layout.STAY, layout.LONGEST_STAY]] = 0
        self._change("walkers", walker_state=state)
        self._change("estimates", measuring=1)

    def _close_stage(self) -> None:
        """Move the device's sums into a stage, if it has any."""
        if not self._open_rounds:
            return
        self._closed = self._stages()
        _, _, walkers, estimates, records, _ = self.arguments
        counters = estimates.table, records.tally, walkers.walker_state
        table, tally, state = map(self._backend.download, counters)
        table[layout.VISITS] = tally[:, : layout.ACCEPTED] = state[layout.LONGEST_STAY] = 0
        records.histogram.fill(0)
        estimates.joint_histogram.fill(0)
        self._change("records", tally=tally)
        self._change("walkers", walker_state=state)
        self._change("estimates", table=table)
        self._open_rounds = 0
