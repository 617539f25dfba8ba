"""All that comes before a run touches its folder: checks, the backend, and the size of batches."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpu_fold.backends.base import Backend
from gpu_fold.errors import InputError
from gpu_fold.runner.batches import BatchPlan, Share, plan_batches
from gpu_fold.runner.choose_backend import choose_backend
from gpu_fold.runner.launches import compile_kernels
from gpu_fold.runner.ledger import check_folder
from gpu_fold.runner.memory import batch_limit, check_memory
from gpu_fold.runner.options import RunOptions
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.ranks import Team
from gpu_fold.sampling.job import MonteCarloJob
from gpu_fold.study.document import Document
from gpu_fold.study.points import Point

# A GPU is underused if no batch has this fraction of the chains that it can move at once.
UNDERUSED_SHARE = 0.25


@dataclass(frozen=True)
class Prepared:
    """A study that has passed every check, on one rank. Nothing has been written."""

    document: Document
    points: list[Point]
    backend: Backend
    where: str
    batch_bytes: int
    ranks: int

    def plan(self, shares: Sequence[Share], progress: Progress) -> list[BatchPlan]:
        plans = plan_batches(self.points, shares, self.batch_bytes, self.ranks, self.backend.lanes)
        jobs = [point.job for point in self.points]
        progress.say(
            f"Points: {len(jobs):,}. Chains: {sum(job.chains for job in jobs):,}. "
            f"Batches: {len(plans):,}. Attempts: {sum(job.chains * job.steps for job in jobs):.3g}."
        )
        first, *others = dict.fromkeys(job.description for job in jobs)
        progress.say(f"Sampler: {first}{f', and {len(others)} more variants' * bool(others)}.")
        self._say_if_underused(plans, progress)
        return plans

    def _say_if_underused(self, plans: Sequence[BatchPlan], progress: Progress) -> None:
        sampled = [
            p for p in plans if isinstance(self.points[p.shares[0].point].job, MonteCarloJob)
        ]
        most, lanes = max((plan.chains for plan in sampled), default=0), self.backend.lanes
        if self.backend.free_bytes is not None and 0 < most < UNDERUSED_SHARE * lanes:
            progress.say(
                f"The GPU is underused: no batch has over {most:,} chains, and it can move about "
                f"{lanes:,} at once. Raise repeats, sampler.walkers or sampler.runs, or sweep "
                "strengths, sizes or decorations. With so few, --backend cpu may be faster."
            )

    def compile(self, plans: Sequence[BatchPlan], progress: Progress, team: Team) -> None:
        """Compile the kernels for the leader's plans. It goes first, to fill the cache."""
        begun = {share.point for plan in plans for share in plan.shares}
        if numbers := team.broadcast(
            {n for n in begun if self.points[n].job.kernel_key is not None}
        ):
            progress.say("Loading the kernels (a first run compiles them).")
            team.in_turn(lambda: compile_kernels([self.points[n] for n in numbers], self.backend))


def _check_alike(own: Any, leaders: Any) -> None:
    if own != leaders:
        raise InputError(
            "its study or output folder differs from that of rank 0. To run each rank by itself, "
            "give --no-mpi."
        )


def _where(descriptions: Sequence[str]) -> str:
    if len(descriptions) == 1:
        return descriptions[0]
    counts = {kind: descriptions.count(kind) for kind in descriptions}
    return " and ".join(f"{n} rank{'s' * (n > 1)} on {kind}" for kind, n in counts.items())


def prepare(
    document: Document,
    points: list[Point],
    folder: Path | None,
    options: RunOptions,
    progress: Progress,
    team: Team,
) -> Prepared:
    team.together(lambda: check_memory(points, team.local_size))
    if folder:
        own = folder.resolve(), document.content
        leaders = team.broadcast(own)
        team.together(lambda: _check_alike(own, leaders))
        team.lead(lambda: check_folder(folder, document, points))
    threads = team.cores if options.threads is None else options.threads
    own_backend = points[0].family.backend
    backend, reason = team.in_turn(
        lambda: choose_backend(options.backend, threads, progress, team.local_rank, own_backend)
    )
    limit = team.together(lambda: batch_limit(points, backend, options, team.local_size))
    where = _where(team.gather(backend.description))
    progress.say(f"Backend: {where}, {reason}.")
    return Prepared(document, points, backend, where, min(team.gather(limit)), team.size)
