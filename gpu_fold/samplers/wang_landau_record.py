"""What a Wang-Landau batch leaves of each pool, and how a job's pools are joined."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.models.lattice import Coordinates
from gpu_fold.samplers.blocks import Block
from gpu_fold.samplers.harvest import class_fields, classes_of_levels, common_fields
from gpu_fold.samplers.joint import joint_fields
from gpu_fold.samplers.wang_landau_job import DEPOSIT_UNIT, WangLandauJob
from gpu_fold.samples import WangLandauSamples


@dataclass(frozen=True)
class RepeatStage:
    """The like-named fields of `WangLandauSamples`, over every class and in fixed point."""

    ln_g: NDArray[np.int64]
    visits: NDArray[np.int64]
    window_scores: NDArray[np.int32]
    window_samples: NDArray[np.int64]
    window_swaps: NDArray[np.int64]
    descents: int
    longest_stay: int


@dataclass(frozen=True)
class RepeatRecord:
    seen: NDArray[np.bool_]
    deposit: int
    moves: NDArray[np.int64]  # accepted, then tried
    stages: list[RepeatStage]


@dataclass(frozen=True)
class PoolRecord:
    steps: int
    complete: bool
    blocks: list[Block]
    joint: NDArray[np.int64]  # [2, entry]: flat cell and samples
    repeats: dict[int, RepeatRecord]
    lowest: Coordinates | None


def assemble(job: WangLandauJob, records: Sequence[PoolRecord]) -> WangLandauSamples:
    """Join the pools of a job. Those that have not run are left off the end of `records`."""
    # A pool that was stopped behind the first has stages that do not line up with the others.
    records = [record for record in records if record.steps == records[0].steps]
    numbered = {number: r for record in records for number, r in record.repeats.items()}
    repeats = [numbered[number] for number in sorted(numbered)]
    blocks = [record.blocks for record in records]
    common = common_fields(job.system, job.levels, blocks, [record.lowest for record in records])
    seen = np.array([repeat.seen for repeat in repeats], dtype=bool).reshape(-1, job.classes.size)
    classes = np.flatnonzero(seen.any(axis=0))
    stage_rounds = [block.rounds for block in blocks[0]] if blocks else []

    def by_stage(name: str, *shape: int, kept: Any = ...) -> NDArray[np.int64]:
        values = [np.asarray(getattr(s, name))[kept] for repeat in repeats for s in repeat.stages]
        return np.array(values, dtype=np.int64).reshape(len(repeats), len(stage_rounds), *shape)

    moves = sum((repeat.moves for repeat in repeats), np.zeros(2 * layout.MOVES, dtype=np.int64))
    return WangLandauSamples(
        **common,
        **class_fields(job.levels, job.classes, classes),
        **joint_fields([record.joint for record in records], job.bins, classes),
        temperatures=np.array(job.temperatures, dtype=np.float64),
        level_class=np.searchsorted(classes, classes_of_levels(common, job.classes)),
        walkers=job.walkers,
        merge_interval=job.interval,
        production=job.production,
        stop_energy=math.nan if job.stop_energy is None else job.stop_energy,
        complete=len(repeats) == job.repeats and records[0].complete,
        steps=records[0].steps if records else 0,
        steps_wanted=job.steps,
        repeats_wanted=job.repeats,
        repeat_pool=np.array(sorted(numbered), dtype=np.int64) % len(job.pools),
        class_score=job.classes.score(classes),
        seen=seen[:, classes],
        ln_f=np.array([repeat.deposit / DEPOSIT_UNIT / job.interval for repeat in repeats]),
        stage_rounds=np.array(stage_rounds, dtype=np.int64),
        ln_g=by_stage("ln_g", len(classes), kept=classes) / (DEPOSIT_UNIT * 2**layout.SHARE_BITS),
        visits=by_stage("visits", len(classes), kept=classes),
        window_scores=by_stage("window_scores", job.windows, 2),
        window_samples=by_stage("window_samples", job.windows),
        window_swaps=by_stage("window_swaps", job.windows),
        descents=by_stage("descents"),
        longest_stay=by_stage("longest_stay"),
        accepted=moves[: layout.MOVES],
        tried=moves[layout.MOVES :],
    )
