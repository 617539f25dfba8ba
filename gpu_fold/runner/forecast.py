"""How long a study's sampling will take, from short trials of its batches on throwaway state."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import timedelta
from statistics import fmean

from gpu_fold.backends.base import Backend
from gpu_fold.runner.batches import BatchPlan, Capacity, Share, finishing_time
from gpu_fold.runner.launches import compile_kernels, launches, new_batch
from gpu_fold.sampling.batch import Batch
from gpu_fold.study.point import Point

# A trial batch fills the backend's lanes up to this many times.
CPU_FILLS, GPU_FILLS = 8, 2
# A launch that is this much faster than the one before shows that launches are still too short to
# pay for themselves. The trial then goes on, for up to `PATIENCE` times as long as was asked.
STILL_GAINING, PATIENCE = 1.5, 3

# Gets a trial's batch and its shares, before they are thrown away.
Inspect = Callable[[Batch, Sequence[Share]], None]


def clock(seconds: float) -> str:
    if seconds > 1e9:
        return f"{seconds / (365.25 * 86400):.2g} years"
    return str(timedelta(seconds=max(round(seconds), 1)))


def _trial_shares(points: Sequence[Point], plan: BatchPlan, backend: Backend) -> list[Share]:
    """The first repeats of a batch, from their start. Each thread of a CPU gets equally many."""
    on_gpu, each = (
        backend.free_bytes is not None,
        points[plan.shares[0].point].job.chains_per_repeat,
    )
    fills, threads = (GPU_FILLS, 1) if on_gpu else (CPU_FILLS, backend.cpu_threads)
    shares, wanted = [], math.ceil(fills * backend.lanes / each / threads) * threads
    for share in plan.shares:
        if repeats := share.repeats[:wanted]:
            shares.append(Share(share.point, repeats))
            wanted -= len(repeats)
    return shares


def _seconds_per_step(batch: Batch, seconds: float) -> float:
    """Run a batch for about `seconds`. The launch of most steps is most like those of a run."""
    spent, step, timed = 0.0, batch.step, [(0, math.inf)]
    for _, _, elapsed in launches(batch):
        steps, step, spent = max(batch.step - step, 1), batch.step, spent + elapsed
        gaining = STILL_GAINING * elapsed / steps < timed[-1][1]
        timed.append((steps, elapsed / steps))
        if spent > seconds * (PATIENCE if gaining else 1):
            break
    return max(timed)[1]


def _paces(
    points: Sequence[Point],
    group: Sequence[BatchPlan],
    backend: Backend,
    seconds: float,
    inspect: Inspect,
) -> list[float]:
    """The seconds per unit of each batch's `duration`, while they run side by side."""
    compile_kernels([points[plan.shares[0].point] for plan in group], backend)
    ready = threading.Barrier(len(group))

    def pace(plan: BatchPlan) -> float:
        shares = _trial_shares(points, plan, backend)
        with ExitStack() as stack:
            try:
                stack.enter_context(backend.own_stream())
                batch = new_batch(points, shares, backend)
            finally:  # a thread that fails must not leave the others waiting
                ready.wait()
            units = points[shares[0].point].job.step_cost * -(-batch.chains // backend.lanes)
            found: float = _seconds_per_step(batch, seconds) / units
            if plan is group[0]:
                inspect(batch, shares)
            return found

    if len(group) == 1:
        return [pace(group[0])]
    with ThreadPoolExecutor(len(group)) as threads:
        return list(threads.map(pace, group))


def sampling_seconds(
    points: Sequence[Point],
    plans: Sequence[BatchPlan],
    backend: Backend,
    ranks: int,
    *,
    trials: int,
    seconds: float,
    inspect: Inspect = lambda *_: None,
) -> float:
    """The forecast time of these batches, if every rank has such a backend.

    Only the costliest kinds of batch get `trials`, of about `seconds` each, together with the
    batches that will run beside them. The other kinds are given the mean pace of those.
    """
    capacity, lanes = Capacity.of(backend), backend.lanes

    def kind(plan: BatchPlan) -> tuple[str, float]:
        point = points[plan.shares[0].point]
        return point.sampler, point.job.step_cost

    def duration(plan: BatchPlan) -> float:
        return plan.duration(lanes)

    groups = [sorted(each, key=duration, reverse=True) for each in capacity.groups(plans, ranks)]
    tried: dict[tuple[str, float], list[float]] = defaultdict(list)
    for group in sorted(groups, key=lambda group: duration(group[0]), reverse=True):
        if trials and kind(group[0]) not in tried:
            trials -= 1
            paces = _paces(points, group, backend, seconds, inspect)
            for plan, pace in zip(group, paces, strict=True):
                tried[kind(plan)].append(pace)
    known = {each: fmean(paces) for each, paces in tried.items()}
    usual = fmean(known.values())
    durations = [duration(plan) * known.get(kind(plan), usual) for plan in plans]
    return finishing_time(durations, ranks, [capacity.load(plan) for plan in plans])
