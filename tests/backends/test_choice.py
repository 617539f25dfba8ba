"""Which backend `auto` takes, what it says, and how ranks share their GPUs."""

import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda import backend as cuda
from gpu_fold.runner import choose_backend as choosing
from gpu_fold.runner import launches as launching
from gpu_fold.runner.batches import new_shares
from gpu_fold.runner.options import RunOptions
from gpu_fold.runner.preparation import prepare
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.ranks import Team
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from gpu_fold.tools.doctor import findings
from tests.host_cuda.stand_in import CUDARuntimeError
from tests.support.studies import job_of, study


def prepared(content, backend="auto", team=None, folder=None):
    """The prepared run, and all that it says up to its plan."""
    document, said, progress = read_document(content), [], Progress()
    progress.say, options = said.append, RunOptions(backend=backend, threads=1)
    run = prepare(document, expand(document), folder, options, progress, team or Team())
    run.plan(new_shares(run.points), progress)
    return run, "\n".join(said)


class Clock(threading.local):
    now = 0.0


@pytest.fixture
def machine(host_cupy, monkeypatch):
    """Kernels do nothing but move a clock, which each thread has for itself.

    The CPU makes 10 million attempts a second. The GPU moves up to 1,024 chains at once, at 100,000
    steps a second, and a launch costs it a millisecond.
    """
    cupy, clock, made = host_cupy(), Clock(), []

    def launch(backend, _, arguments):
        steps = int(arguments.schedule.stop_step - arguments.schedule.first_step)
        chains, on_cpu = int(arguments.chains.chains), isinstance(backend, CpuBackend)
        clock.now += steps * chains / 1e7 if on_cpu else 1e-3 + steps * -(-chains // 1024) / 1e5
        made.append(SimpleNamespace(backend=backend, on_cpu=on_cpu, chains=chains, now=clock.now))

    for kind in CpuBackend, cuda.CudaBackend:
        monkeypatch.setattr(kind, "launch", launch)
    monkeypatch.setattr(launching, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(choosing, "self_test", lambda *_: None)
    return SimpleNamespace(cupy=cupy, launches=made)


def deep(**keys):
    """Each repeat has four chains."""
    return study(**{"steps": 1e8, "swap_interval": 10_000, "knots": False, **keys})


def forecasts(said):
    """The seconds and the millions of attempts a second: of the backend taken, and of the other."""
    found = re.findall(r"(\d+):(\d\d):(\d\d) at ([\d.]+) M attempts/s", said)
    return [
        value for h, m, s, r in found for value in (3600 * int(h) + 60 * int(m) + int(s), float(r))
    ]


@pytest.mark.parametrize(
    ("content", "taken", "expected"),
    [
        (deep(repeats=8), "cpu", [320, 10, 1000, 3.2]),
        (deep(repeats=64), "cuda", [1000, 25.6, 2560, 10]),
        (deep(repeats=1024), "cuda", [4000, 102.4, 40_960, 10]),
        # Alone, each of these five batches would be faster on the CPU.
        (deep(sweep={"seed": [1, 2, 3, 4, 5]}), "cuda", [1000, 16, 1600, 10]),
    ],
)
def test_auto_takes_the_faster_backend_and_gives_both_forecasts(content, taken, expected, machine):
    run, said = prepared(content)
    assert run.backend.description.startswith(taken)
    assert forecasts(said) == pytest.approx(expected, rel=0.02)
    assert max(launch.now for launch in machine.launches) < 2
    assert max(launch.chains for launch in machine.launches if launch.on_cpu) <= 256


def test_the_trial_is_of_the_work_that_is_left(request, attempts, tmp_path):
    gpu_fold.run(deep(repeats=64, steps=1e4), tmp_path, backend="cpu", threads=1)
    machine = request.getfixturevalue("machine")
    prepared(deep(repeats=64, steps=1e4), folder=tmp_path)
    assert not machine.launches
    assert "Backend: cuda" in prepared(deep(repeats=65, steps=1e4))[1]
    assert "Backend: cpu" in prepared(deep(repeats=65, steps=1e4), folder=tmp_path)[1]


def test_nothing_is_timed_unless_there_is_a_choice(machine, monkeypatch):
    for backend in ("cpu", "cuda"):
        assert prepared(deep(), backend)[0].backend.description.startswith(backend)
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert "since CuPy is not installed" in prepared(deep())[1]
    assert not machine.launches


def test_a_gpu_that_fails_its_trial_is_passed_over(machine):
    uploads, upload = [], machine.cupy.asarray

    def failing_on_one_thread(array, order):
        if "ThreadPool" in (name := threading.current_thread().name):
            uploads.append(name)
            if name == uploads[0]:
                raise CUDARuntimeError("cudaErrorUnknown")
        return upload(array, order)

    machine.cupy.asarray = failing_on_one_thread
    run, said = prepared(deep(repeats=64, sweep={"seed": [1, 2]}))
    assert isinstance(run.backend, CpuBackend)
    assert "cudaErrorUnknown" in said


def on_ranks(size, work):
    """Threads stand in for the ranks of one machine."""
    barrier, table = threading.Barrier(size, timeout=60), [None] * size

    class Rank(Team):
        def __init__(self, rank):
            self.rank = self.local_rank = rank
            self.size = self.local_size = size

        def gather(self, value):
            table[self.rank] = value
            barrier.wait()
            values = table.copy()
            barrier.wait()
            return values

    with ThreadPoolExecutor(size) as threads:
        return list(threads.map(work, map(Rank, range(size))))


def test_ranks_that_share_a_gpu_share_its_memory(machine):
    machine.cupy.devices = 2
    runs = on_ranks(3, lambda team: prepared(deep(), "cuda", team)[0])
    assert [run.backend.free_bytes >> 20 for run in runs] == [1024, 2048, 1024]
    assert all(run.batch_bytes <= 512 << 20 for run in runs)


@pytest.mark.parametrize(("devices", "taken", "seconds"), [(2, "cuda", 1000), (1, "cpu", 1280)])
def test_ranks_with_the_same_hardware_follow_one_trial(devices, taken, seconds, machine):
    """Two ranks on one GPU take turns on it, and so twice as long."""
    machine.cupy.devices = devices
    for _, said in on_ranks(2, lambda team: prepared(deep(repeats=64), team=team)):
        assert f"Backend: 2 ranks on {taken}" in said
        assert forecasts(said)[0] == pytest.approx(seconds, rel=0.02)
    assert len({launch.backend for launch in machine.launches}) == 2


@pytest.mark.parametrize("backend", ["auto", "cuda"])
@pytest.mark.parametrize(
    ("sweep", "idle", "repeats"),
    [
        ({}, "at most 20 chains at once,", 255),
        ({"seed": [1, 2, 3]}, "60 chains at once, in 3 ", 85),
    ],
)
def test_an_idle_gpu_is_told_the_change_that_fills_it(
    backend, sweep, idle, repeats, machine, monkeypatch
):
    monkeypatch.setattr(type(job_of(deep())), "wider", "Go wider.")
    said = prepared(deep(repeats=5, sweep=sweep), backend)[1]
    assert idle in said
    assert f"--set repeats={repeats} it moves 1,020 chains" in said
    assert said.count("Go wider.") == 1
    said = prepared(deep(repeats=repeats, sweep=sweep))[1]
    assert "Chains: 1,020." in said
    assert "idle" not in said
    assert forecasts(said)[0] == pytest.approx(1000, rel=0.02)


@pytest.mark.parametrize(
    ("content", "backend", "told"),
    [
        (deep(repeats=63), "cuda", "--set repeats=252 "),
        (deep(repeats=64), "cuda", None),
        (deep(repeats=16, sweep={"seed": [1, 2, 3, 4]}), "cuda", None),
        (deep(repeats=1), "cpu", None),
        (deep(sweep={"repeats": [3, 5]}), "cuda", "With 32 times each point's repeats it"),
    ],
)
def test_a_gpu_is_idle_under_a_quarter_of_its_lanes(content, backend, told, machine):
    said = prepared(content, backend)[1]
    assert told in said if told else "idle" not in said


@pytest.fixture
def broken_cupy(tmp_path, monkeypatch):
    """CuPy as it fails when the home folder cannot be written."""
    (tmp_path / "cupy.py").write_text("raise PermissionError(13, 'Permission denied', '/h/.cupy')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "cupy", raising=False)


def test_a_cupy_that_does_not_import_leaves_the_cpu(broken_cupy, monkeypatch):
    monkeypatch.setattr(cuda, "_has_driver", lambda: True)
    run, said = prepared(study())
    assert isinstance(run.backend, CpuBackend)
    for text in said, next(text for name, text in findings() if name == "cuda"):
        assert re.search(r"Permission denied: '/h/\.cupy'.*CUPY_CACHE_DIR", text)


def test_without_a_driver_cupy_is_not_even_imported(broken_cupy, monkeypatch):
    monkeypatch.setattr(cuda, "_DRIVER", "no-such-library")
    assert "since there is no NVIDIA driver" in prepared(study())[1]
