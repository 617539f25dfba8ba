"""A study's time and memory, estimated from short trials of its batches. Nothing is written."""

import time
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

from gpu_fold.runner.batches import BatchPlan, Share, finishing_time, new_shares
from gpu_fold.runner.launches import compile_kernels, launches, new_batch
from gpu_fold.runner.ledger import Ledger
from gpu_fold.runner.machine import memory_at_hand
from gpu_fold.runner.memory import in_words, peak_bytes
from gpu_fold.runner.options import RunOptions
from gpu_fold.runner.preparation import Prepared, prepare
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.ranks import Team
from gpu_fold.study.document import Document
from gpu_fold.study.points import Point

TRIALS, TRIAL_SECONDS = 4, 1.0
# A trial batch fills the backend's lanes up to this many times.
TRIAL_LANES = 8
# Writing a point's tables takes about this share of the time that its analysis does.
WRITING_SHARE = 0.5


def _trial(run: Prepared, plan: BatchPlan) -> tuple[float, float]:
    """Time a short trial: the seconds per unit of `plan.duration`, and for analysing one point."""
    shares, chains, lanes = list[Share](), 0, run.backend.lanes
    for share in plan.shares:
        if chains < TRIAL_LANES * lanes:
            shares.append(Share(share.point, share.repeats))
            chains += share.pool(run.points).chains
    point = run.points[shares[0].point]
    compile_kernels([point], run.backend)
    batch, seconds = new_batch(run.points, shares, run.backend), 0.0
    for _, _, elapsed in launches(batch):
        if (seconds := seconds + elapsed) > TRIAL_SECONDS:
            break
    pace = seconds / (point.job.step_cost * batch.step * -(-chains // lanes))
    own = zip(shares, batch.states(), strict=True)
    parts = [(s.pool(run.points), state) for s, state in own if s.point == shares[0].point]
    for _ in range(2):  # the first pass includes imports, so only the second is timed
        start = time.perf_counter()
        point.analyse(point.method.assemble(point.job, parts))
    return pace, time.perf_counter() - start


def _seconds(run: Prepared, plans: Sequence[BatchPlan]) -> tuple[float, float]:
    """The estimated seconds of sampling and of analysis.

    Only the costliest kinds of batch are tried. The others are given the mean pace of those.
    """
    lanes = run.backend.lanes

    def kind(plan: BatchPlan) -> tuple[str, float]:
        point = run.points[plan.shares[0].point]
        return point.sampler, point.job.step_cost

    ranked = sorted(plans, key=lambda plan: plan.duration(lanes), reverse=True)
    chosen = dict.fromkeys(map(kind, ranked))
    tried = {k: _trial(run, next(p for p in ranked if kind(p) == k)) for k in [*chosen][:TRIALS]}
    usual_pace, analysis = (
        sum(column) / len(tried) for column in zip(*tried.values(), strict=True)
    )
    durations = [plan.duration(lanes) * tried.get(kind(plan), (usual_pace,))[0] for plan in plans]
    sampling = finishing_time(durations, run.ranks)
    return sampling, analysis * len(run.points) * (1 / run.ranks + WRITING_SHARE)


def _clock(seconds: float) -> str:
    if seconds > 1e9:
        return f"{seconds / (365.25 * 86400):.2g} years"
    return str(timedelta(seconds=max(round(seconds), 1)))


def dry_run(
    document: Document,
    points: list[Point],
    folder: Path,
    options: RunOptions,
    progress: Progress,
    team: Team,
) -> None:
    def estimate() -> None:
        begun = folder.is_dir()
        shares = Ledger(folder, document, run.points, progress.warn).shares() if begun else None
        plans = run.plan(shares or new_shares(run.points), progress)
        peak, at_hand = peak_bytes(run.points, plans), memory_at_hand(team.local_size)
        progress.say(
            f"Memory: up to {in_words(peak)} for a process, of {in_words(at_hand)} at hand."
        )
        if not plans:
            progress.say(f"Time: none for sampling, since {folder} already holds it all.")
            return
        sampling, analysis = _seconds(run, plans)
        bound = "at most" if any(point.job.may_end_early for point in run.points) else "about"
        left = " that is left" * any(share.saved for share in shares or [])
        progress.say(
            f"Time: {bound} {_clock(sampling)} for the sampling{left}, and at least "
            f"{_clock(analysis)} for the analysis."
        )

    with team.guarded():
        run = prepare(document, points, folder, options, progress, team)
        team.lead(estimate)
