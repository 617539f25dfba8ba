"""Keeping conformations: snapshots of a whole batch, at steps that its job names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.samplers.job import LatticeJob, MonteCarloJob, Pool
from gpu_fold.samplers.state import Progressed, State, joined, spans
from gpu_fold.samples import Kept, KeptWalks


class Keeper:
    """Stands for a batch that has a `snapshot`, whose arrays end with the axis of the chains."""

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
    """Up to `keep` from each repeat, in the order of repeat and time. Empty if there are none."""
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


def class_weights(job: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """What each contact, and each bead at a wall, adds to `counts . class_strides`."""
    protein, (pairs, wall_h, wall_p, weighted) = job.system.protein, job.classes.linear_form()[1]
    multiples = 0 if protein.multiples is None else protein.multiples.astype(np.int64)
    of_pairs = pairs * protein.paired.astype(np.int64) + weighted * multiples
    return of_pairs, np.where(protein.hydrophobic, wall_h, wall_p)


def kept_walks(
    job: LatticeJob, kept: State, classes: NDArray[np.int64] | None = None
) -> KeptWalks | None:
    """With the rules that score any sequence. `classes` are the rows that the samples list."""
    if not kept:
        return None
    protein, walls = job.system.protein, job.system.walls
    contact, attract_h, attract_p, _ = map(float, job.system.binding)
    none = np.zeros(0, dtype=np.int64)
    kept = {"copies": none, "class_pairs": none, "class_walls": none, **kept}
    if classes is not None:
        kept["ensemble"] = np.searchsorted(classes, kept["ensemble"])
        kept["class_pairs"], kept["class_walls"] = class_weights(job)
    is_h = np.array([letter in protein.alphabet.hydrophobic for letter in protein.alphabet.letters])
    return KeptWalks(
        **kept,
        sequence=protein.sequence,
        dimension=protein.dimension,
        walls=walls.shape if walls else "bulk",
        size=walls.size if walls else 0,
        letters=protein.alphabet.letters,
        hydrophobic_letters=protein.alphabet.hydrophobic,
        amino_acids=protein.amino_acids,
        pair_energy=np.array(protein.alphabet.energy, dtype=np.float64),
        wall_energy=-np.where(is_h, attract_h, attract_p),
        native_contacts=protein.pairs[: 0 if protein.native is None else None],
        native_energy=-contact,
    )


def blank_kept(job: Any) -> Kept:
    """One made-up conformation, which shows what a job would keep."""
    labels: dict[str, Any] = dict.fromkeys(("repeat", "step", "ensemble"), np.zeros(1, np.int64))
    if not isinstance(job, LatticeJob):
        return Kept(job.chain.sequence, np.zeros((1, 2 * job.residues), np.int16), **labels)
    shape, origin = np.zeros((1, job.system.beads - 1), np.int8), np.zeros((1, 3), np.int16)
    walks = kept_walks(job, {"shape": shape, "origin": origin, **labels})
    assert walks
    return walks
