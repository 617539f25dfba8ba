"""From the states of a Wang-Landau job's pools to its samples."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.samplers.assemble import (
    class_fields,
    classes_of_levels,
    common_fields,
    journeys,
)
from gpu_fold.families.lattice.samplers.joint_histogram import joint_fields
from gpu_fold.families.lattice.samplers.kept_walks import kept_walks
from gpu_fold.families.lattice.samplers.state import best_of
from gpu_fold.families.lattice.samplers.wang_landau.job import DEPOSIT_UNIT, WangLandauJob
from gpu_fold.families.lattice.samplers.wang_landau.state import stages_of
from gpu_fold.families.lattice.samples import WangLandauSamples
from gpu_fold.sampling.cells import Cells, summed
from gpu_fold.sampling.snapshots import gathered
from gpu_fold.sampling.state import Progressed, State, by_pool, joined


def _in_line(job: WangLandauJob, parts: Sequence[Progressed]) -> list[Progressed]:
    """The largest group of parts with the same stages. An interrupted run may have several."""
    groups: dict[int, list[Progressed]] = defaultdict(list)
    for pool, state in parts:
        end = job.stage_at(max(int(state["step"]) // job.interval - 1, 0))[-1]
        groups[end if state["open_rounds"] else end // 2].append((pool, state))

    def effort(group: list[Progressed]) -> int:
        return sum(len(pool.repeats) * int(state["step"]) for pool, state in group)

    return max(groups.values(), key=effort, default=[])


def _cells(job: WangLandauJob, parts: Sequence[Progressed]) -> tuple[Cells, NDArray[np.int64]]:
    """A pool's histogram by stage, and its joint cells with their samples as `[2, entry]`."""
    numbered = [pair for _, state in parts for pair in enumerate(stages_of(state))]
    if not numbered:
        return Cells.none(job.sums), np.zeros((2, 0), dtype=np.int64)
    stages = [stage for _, stage in numbered]
    of_entry = np.concatenate([np.full(len(stage["levels"]), n) for n, stage in numbered])
    cells = summed(Cells(of_entry, joined(stages, "levels"), joined(stages, "sums", axis=0)))
    return cells, np.stack([joined(stages, "joint_cells"), joined(stages, "joint_samples")])


def _repeats(job: WangLandauJob, parts: Sequence[Progressed]) -> dict[int, list[State]]:
    """For each repeat, in order: what holds for its whole run, and then each of its stages."""
    found = {}
    for pool, state in parts:
        seen = job.ever_seen(state).reshape(-1, job.classes.size)
        whole = {"seen": seen, "deposit": state["repeats"][0]}
        skipped = ("rounds", "levels", "sums", "joint_cells", "joint_samples")
        for row, repeat in enumerate(pool.repeats):
            found[repeat] = [
                {name: values[row] for name, values in arrays.items() if name not in skipped}
                for arrays in (whole, *stages_of(state))
            ]
    return dict(sorted(found.items()))


def walker_fields(job: WangLandauJob, parts: Sequence[Progressed], **more: type) -> dict[str, Any]:
    """The fields of `WangLandauSamples`, and `more` arrays `[repeat, stage, class]` by type."""
    used = _in_line(job, parts)
    pools, repeats, states = by_pool(used), _repeats(job, used), [state for _, state in used]
    cells = [_cells(job, own) for own in pools.values()]
    best = [best_of(state for _, state in own) for own in pools.values()]
    common = common_fields(job, dict(enumerate(c for c, _ in cells)), best)
    seen = np.array([whole["seen"] for whole, *_ in repeats.values()], dtype=bool)
    seen = seen.reshape(-1, job.classes.size)
    classes = np.flatnonzero(seen.any(axis=0))
    rounds = [[stage["rounds"] for stage in stages_of(state)] for state in states]
    stage_rounds = np.array(rounds or [[]], dtype=np.int64).max(axis=0)

    def by_stage(name: str, *shape: int, dtype: type = np.int64) -> NDArray[Any]:
        values = [stage[name] for _, *stages in repeats.values() for stage in stages]
        return np.array(values, dtype=dtype).reshape(len(repeats), len(stage_rounds), *shape)

    tallies = (state["tally"][:, layout.ACCEPTED :].sum(axis=0) for state in states)
    moves = sum(tallies, np.zeros(2 * layout.MOVES, dtype=np.int64))
    steps = sum(len(pool.repeats) * int(state["step"]) for pool, state in used)
    ended = all(state["step"] == job.steps or state["reached"] for state in states)
    deposits = np.array([whole["deposit"] for whole, *_ in repeats.values()], dtype=np.int64)
    ln_g = by_stage("ln_g", job.classes.size)[..., classes]
    return dict(
        **common,
        **{k: by_stage(k, job.classes.size, dtype=kind)[..., classes] for k, kind in more.items()},
        kept=kept_walks(job, gathered(job, used), classes),
        **class_fields(job.levels, job.classes, classes),
        **joint_fields([joint for _, joint in cells], job.bins, classes),
        temperatures=np.array(job.temperatures, dtype=np.float64),
        level_class=np.searchsorted(classes, classes_of_levels(common, job.classes)),
        walkers=job.walkers,
        opposed=job.opposed,
        journeys=journeys(job, used),
        split_in_time=True,
        merge_interval=job.interval,
        production=job.production,
        stop_energy=math.nan if job.stop_energy is None else job.stop_energy,
        complete=len(repeats) == job.repeats and ended,
        steps=steps // max(len(repeats), 1),
        steps_wanted=job.steps,
        repeats_wanted=job.repeats,
        repeat_pool=np.searchsorted([*pools], np.array([*repeats], np.int64) % len(job.pools)),
        class_score=job.classes.score(classes),
        seen=seen[:, classes],
        ln_f=deposits / DEPOSIT_UNIT / job.interval,
        stage_rounds=stage_rounds,
        ln_g=ln_g / (DEPOSIT_UNIT * 2**layout.SHARE_BITS),
        visits=by_stage("visits", job.classes.size)[..., classes],
        window_scores=by_stage("window_scores", job.windows, 2),
        window_samples=by_stage("window_samples", job.windows),
        window_swaps=by_stage("window_swaps", job.windows),
        descents=by_stage("descents"),
        longest_stay=by_stage("longest_stay"),
        accepted=moves[: layout.MOVES],
        tried=moves[layout.MOVES :],
    )


def assemble(job: WangLandauJob, parts: Sequence[Progressed]) -> WangLandauSamples:
    return WangLandauSamples(**walker_fields(job, parts))
