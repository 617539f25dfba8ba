"""Batches that run at once on a GPU, and a GPU that fails while they run."""

import re
import subprocess
import sys
import threading
import tomllib
from types import SimpleNamespace
from unittest import mock

import pytest

import gpu_fold
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.runner import choose_backend as choosing
from gpu_fold.runner import launches as launching
from gpu_fold.runner.batches import BatchPlan, Capacity, finishing_time, new_shares, plan_batches
from gpu_fold.runner.dispatch import Dispatcher, Link
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.side_by_side import run_batches
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from tests.host_cuda.stand_in import FAST, CUDARuntimeError
from tests.support.runs import differing, environment, launcher
from tests.support.studies import differing_fields, sample

# Four batches of 8 chains, where the stand-in has 1,024 lanes.
STUDY = """repeats = 2
model = { kind = "go", native = "RULFDRUFLDR" }
sweep = { seed = [1, 2, 3, 4] }
[sampler]
kind = "replica-exchange"
temperatures = [0.4, 0.5, 0.65, 0.9]
steps = 600
swap_interval = 200
knots = false
"""
SEEDS, ATTEMPTS = tomllib.loads(STUDY), 4 * 8 * 600


@pytest.fixture(scope="module")
def on_cpu(tmp_path_factory):
    with mock.patch("gpu_fold.report.page.write_report"):
        gpu_fold.run(SEEDS, folder := tmp_path_factory.mktemp("cpu"), backend="cpu", threads=1)
    return folder


@pytest.fixture
def cupy(host_cupy, monkeypatch):
    monkeypatch.setattr(choosing, "self_test", lambda *_: None)
    return host_cupy(flags=FAST)


def meeting(count):
    """No stream's first launch ends before so many streams are in a launch."""
    barrier, seen = threading.Barrier(count, timeout=60), set()

    def on_launch(launch):
        if launch.stream and launch.stream not in seen:
            seen.add(launch.stream)
            barrier.wait()

    return on_launch


def test_launches_overlap_on_their_own_streams_and_give_the_cpus_bits(cupy):
    cupy.devices, cupy.on_launch, cupy.pooled_bytes = 2, meeting(4), 2 << 30
    on_gpu = sample(SEEDS, CudaBackend(1, local_rank=1))
    assert len({launch.stream for launch in cupy.launches}) == 4
    assert {launch.device for launch in cupy.launches} == {1}
    assert cupy.pooled_bytes == 0
    assert [differing_fields(*pair) for pair in zip(on_gpu, sample(SEEDS), strict=True)] == [[]] * 4


def test_batches_that_do_not_fit_together_follow_each_other_on_one_stream(cupy):
    content = SEEDS | {"sweep": {}}
    (on_gpu,) = sample(content, CudaBackend(), batch_bytes=1)
    assert len({launch.stream for launch in cupy.launches}) == 1
    assert differing_fields(on_gpu, sample(content)[0]) == []


def test_a_stop_saves_every_running_batch(cupy, on_cpu, attempts, tmp_path):
    cupy.on_launch = meeting(4)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpu_fold.runner.options.RunOptions.is_time_up", lambda *_: bool(attempts))
        assert not gpu_fold.run(SEEDS, tmp_path, backend="cuda").complete
    assert len([*tmp_path.glob("checkpoints/batch-*")]) == 4
    assert 0 < sum(attempts) < ATTEMPTS
    cupy.on_launch = meeting(4)
    assert gpu_fold.run(SEEDS, tmp_path, backend="cuda").complete
    assert sum(attempts) == ATTEMPTS
    assert differing(tmp_path, on_cpu) == []


def test_a_cuda_error_is_named_and_the_same_command_goes_on(cupy, on_cpu, attempts, tmp_path):
    """As on a real device, every launch fails once one has."""
    meet, failed = meeting(4), threading.Event()

    def failing(launch):
        meet(launch)
        if failed.is_set() or (launch.stream and len(attempts) >= 6):
            failed.set()
            raise CUDARuntimeError("cudaErrorLaunchTimeout: the launch timed out")

    cupy.on_launch = failing
    message = r"sm_80\) failed in the kernel replica_exchange: cudaErrorLaunchT.*same command goes"
    with pytest.raises(OSError, match=message):
        gpu_fold.run(SEEDS, tmp_path, backend="cuda", checkpoint_every=1e-9)
    assert not [thread for thread in threading.enumerate() if "batch" in thread.name]
    cupy.on_launch = meeting(1)
    assert gpu_fold.run(SEEDS, tmp_path, backend="cuda").complete
    assert sum(attempts) == ATTEMPTS
    assert differing(tmp_path, on_cpu) == []


def test_a_batch_that_fails_stops_the_others_and_their_last_words_arrive(cupy):
    kept, plans = [], [BatchPlan([], chains, 1, 1, 1, 0) for chains in (1, 2)]
    link = Link(Dispatcher([], [], plans, Progress(), keep=kept.append))

    def work(plan, link):
        if plan.chains == 1:
            raise ValueError("planted")
        for _ in range(6000):
            if link.stopped:
                return link.saved("checkpoint", 0)
            threading.Event().wait(0.01)
        return None

    with pytest.raises(ValueError, match="planted"):
        list(run_batches(link, CudaBackend(), work, lambda: False))
    assert kept == ["checkpoint"]


def test_progress_counts_every_attempt_and_overlapping_launches_once(cupy, monkeypatch):
    """All first launches are under way during the only second that passes."""
    now, barrier, facts = [0], threading.Barrier(4, lambda: now.append(1), 60), {}
    cupy.on_launch = lambda _: now[-1] or barrier.wait()
    monkeypatch.setattr(launching, "time", SimpleNamespace(perf_counter=lambda: now[-1]))
    points = expand(read_document(SEEDS))
    plans = plan_batches(points, shares := new_shares(points), 1 << 30)
    dispatcher = Dispatcher(points, shares, plans, Progress(), facts)
    assert len([*launching.sample_in_memory(points, CudaBackend(), dispatcher, lambda: False)]) == 4
    assert (facts["done"], facts["total"], dispatcher.seconds) == (ATTEMPTS, ATTEMPTS, 1)


@pytest.mark.parametrize(
    ("batches", "threads", "memory", "streams", "taken"),
    [
        (6, 10, 0, 32, [6]),
        (6, 300, 0, 32, [3]),
        (6, 5000, 0, 32, [1]),
        (6, 10, 0.4, 32, [2]),
        (50, 10, 0, 32, [32]),
        (6, 10, 0, 1, [1]),
        (6, 10, 0, 32, [3, 3]),
        (4, 10, 0, 32, [2, 1, 1]),
        (2, 10, 0, 32, [1, 1, 0]),
    ],
)
def test_a_rank_takes_what_fits_and_leaves_the_others_their_share(
    batches, threads, memory, streams, taken
):
    plans, capacity = [BatchPlan([], 1, 1, 1, threads, memory)] * batches, Capacity(1024, streams)
    dispatcher = Dispatcher([], [], plans, Progress(), ranks=len(taken))
    for rank, expected in enumerate(taken):
        loads = []
        while plan := dispatcher.handle(rank, "next_batch", loads, capacity):
            loads.append(capacity.load(plan))
        assert len(loads) == expected
    assert not dispatcher.stopped
    assert len(capacity.groups(plans, len(taken))[0]) == taken[0]


def test_the_time_of_batches_that_overlap():
    assert finishing_time([5, 2, 2, 4], 1, [0.5, 0.5, 0.5, 1]) == 9


@pytest.mark.thorough
def test_two_ranks_on_a_gpu_share_the_batches_and_give_the_cpus_bits(
    on_cpu, host_cupy, build_folder, tmp_path
):
    (tmp_path / "study.toml").write_text(STUDY)
    arguments = "run", "study.toml", "-o", "out", "--backend", "cuda"
    run = subprocess.run(
        [*launcher(2), sys.executable, "-m", "tests.host_cuda.command", *arguments],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=environment(BUILD=str(build_folder)),
        timeout=600,
    )
    assert run.returncode == 0, run.stderr
    assert "2 ranks on cuda" in run.stdout
    assert set(re.findall(r"^batch (\d)", run.stdout, re.MULTILINE)) == {"0", "1"}
    assert differing(tmp_path / "out", on_cpu) == []
