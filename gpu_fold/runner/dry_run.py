"""A study's time and memory, estimated from short trials of its batches. Nothing is written."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from gpu_fold.runner.batches import BatchPlan, Capacity, Share, new_shares
from gpu_fold.runner.forecast import clock, sampling_seconds
from gpu_fold.runner.ledger import Ledger
from gpu_fold.runner.machine import memory_at_hand
from gpu_fold.runner.memory import in_words, peak_bytes
from gpu_fold.runner.options import RunOptions
from gpu_fold.runner.preparation import Prepared, prepare
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.ranks import Team
from gpu_fold.sampling.batch import Batch
from gpu_fold.study.document import Document
from gpu_fold.study.point import Point

TRIALS, TRIAL_SECONDS = 4, 1.0
# Writing a point's tables takes about this share of the time that its analysis does.
WRITING_SHARE = 0.5


def _seconds(run: Prepared, plans: Sequence[BatchPlan]) -> tuple[float, float]:
    """The estimated seconds of sampling and of analysis."""
    analyses = []

    def analyse_first_point(batch: Batch, shares: Sequence[Share]) -> None:
        point, own = run.points[shares[0].point], zip(shares, batch.states(), strict=True)
        parts = [(s.pool(run.points), state) for s, state in own if s.point == shares[0].point]
        for _ in range(2):  # the first pass includes imports, so only the second is timed
            start = time.perf_counter()
            point.analyse(point.method.assemble(point.job, parts))
        analyses.append(time.perf_counter() - start)

    sampling = sampling_seconds(
        run.points,
        plans,
        run.backend,
        run.ranks,
        trials=TRIALS,
        seconds=TRIAL_SECONDS,
        inspect=analyse_first_point,
    )
    return sampling, fmean(analyses) * len(run.points) * (1 / run.ranks + WRITING_SHARE)


def _peak_bytes(run: Prepared, plans: Sequence[BatchPlan]) -> int:
    """Batches that run side by side take the memory of one that holds them all."""
    groups = Capacity.of(run.backend).groups(plans, run.ranks)
    joined = [replace(g[0], shares=[share for plan in g for share in plan.shares]) for g in groups]
    return peak_bytes(run.points, joined)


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
        peak, at_hand = _peak_bytes(run, plans), memory_at_hand(team.local_size)
        progress.say(
            f"Memory: up to {in_words(peak)} for a process, of {in_words(at_hand)} at hand."
        )
        if not plans:
            progress.say(f"Time: none for sampling, since {folder} already holds it all.")
            return
        sampling, analysis = _seconds(run, plans)
        bound = "at most" if any(point.job.may_end_early for point in run.points) else "about"
        if any(point.is_open for point in run.points):
            progress.say(
                f"Time: about {clock(sampling)} until the next look at the samples. The rest "
                "depends on them, and the run shows a forecast as it goes."
            )
            return
        left = " that is left" * any(share.saved for share in shares or [])
        progress.say(
            f"Time: {bound} {clock(sampling)} for the sampling{left}, and at least "
            f"{clock(analysis)} for the analysis."
        )

    with team.guarded():
        run = prepare(document, points, folder, options, progress, team)
        team.lead(estimate)
