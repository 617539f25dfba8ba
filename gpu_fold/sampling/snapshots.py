"""Keeping conformations: snapshots of a whole batch, at steps that its job names."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_fold.sampling.job import MonteCarloJob, Pool
from gpu_fold.sampling.state import Progressed, State, joined, spans


class Keeper:
    """Wraps a batch, and keeps its `snapshot` at the job's `kept_steps`.

    The last axis of each array in a snapshot runs over the chains.
    """

    def __init__(self, batch: Any, pools: Sequence[Pool], states: Sequence[State]) -> None:
        self._batch, self._places = batch, spans(pool.chains for pool in pools)
        self.chains, self._wanted = batch.chains, pools[0].job.kept_steps()
        self._blank: State = batch.snapshot()
        self._taken: dict[int, State] = {}
        if states:
            earlier = {name: joined(states, f"kept_{name}") for name in self._blank}
            steps = states[0]["kept_step"]
            for row in np.flatnonzero(np.isin(steps, self._wanted)):
                self._taken[int(steps[row])] = {name: earlier[name][row] for name in earlier}

    @property
    def step(self) -> int:
        return int(self._batch.step)

    @property
    def steps(self) -> int:
        return int(self._batch.steps)

    def compile(self) -> None:
        self._batch.compile()

    def advance(self, stop: int) -> None:
        while self.step < min(stop, self.steps):
            due = self._wanted[np.searchsorted(self._wanted, self.step, side="right") :][:1]
            self._batch.advance(min([stop, *due.tolist()]))
            if self.step in due:
                self._taken[self.step] = self._batch.snapshot()

    def states(self) -> list[State]:
        arrays = {
            f"kept_{name}": np.stack([blank, *(taken[name] for taken in self._taken.values())])[1:]
            for name, blank in self._blank.items()
        }
        steps = np.array([*self._taken], dtype=np.int64)
        return [
            state | {"kept_step": steps} | {name: each[..., own] for name, each in arrays.items()}
            for state, own in zip(self._batch.states(), self._places, strict=True)
        ]


def gathered(job: MonteCarloJob, parts: Sequence[Progressed]) -> State:
    """Up to `keep` conformations from each repeat, by repeat and time, or an empty state."""
    found: dict[int, State] = {}
    for pool, state in parts if job.keep else ():
        rows = np.flatnonzero(np.isin(state["kept_step"], job.kept_steps()))
        times = min(-(-job.keep // job.chains_per_repeat), len(rows))
        rows = rows[(np.arange(1, times + 1) * len(rows) - 1) // max(times, 1)]
        row, member = np.divmod(
            range(min(times * job.chains_per_repeat, job.keep)), job.chains_per_repeat
        )
        for number, repeat in enumerate(pool.repeats if times else ()):
            chain = number * job.chains_per_repeat + member
            names = (name for name in ("shape", "origin", "ensemble") if f"kept_{name}" in state)
            found[repeat] = {name: state[f"kept_{name}"][rows[row], ..., chain] for name in names}
            found[repeat] |= {
                "step": state["kept_step"][rows[row]],
                "repeat": np.full(len(row), repeat),
            }
    ordered = [found[repeat] for repeat in sorted(found)]
    return {name: joined(ordered, name, axis=0) for name in next(iter(ordered), ())}
