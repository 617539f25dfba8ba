"""A run's folder when things go wrong: damage, a full disk, and a second run."""

import errno
import json
import re
import resource
import shutil
import signal
import subprocess
import threading
import time
from pathlib import Path

import h5py
import pytest

import gpu_fold
from gpu_fold.runner import run as runner
from gpu_fold.runner.status import status
from gpu_fold.storage import claim
from tests.support.runs import (
    COMMAND,
    QUICK_BY_STEPS,
    await_line,
    command,
    contents,
    differing,
    started,
)
from tests.support.studies import study

LONG, SHORTER = study(steps=2e5), study(steps=1e5)


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """It has checkpoints at two steps, and had one at a third."""
    folder = tmp_path_factory.mktemp("extended")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpu_fold.report.page.write_report", lambda *_: None)
        for content in (study(steps=5e4), SHORTER):
            gpu_fold.run(content, folder)
    gpu_fold.run(LONG, folder)
    return folder


@pytest.fixture
def folder(extended, tmp_path, attempts):
    """Runs in this copy draw no report."""
    return Path(shutil.copytree(extended, tmp_path / "copy"))


def checkpoints(folder, pattern="batch-*.h5"):
    found = sorted((folder / "checkpoints").glob(pattern))
    assert found
    return found


def flip(data):
    return data[:999] + bytes([data[999] ^ 1]) + data[1000:]


@pytest.mark.thorough
def test_the_newest_and_the_previous_checkpoint_are_kept(extended):
    assert [path.name.split("-")[1] for path in checkpoints(extended)] == ["100000", "200000"]


@pytest.mark.thorough
@pytest.mark.parametrize("spoil", [flip, lambda data: data[:-1], lambda _: b""])
@pytest.mark.parametrize("lost", [1, 2])
def test_a_damaged_checkpoint_is_named_and_the_previous_one_used(
    spoil, lost, folder, extended, capsys
):
    for path in (spoilt := checkpoints(folder)[-lost:]):
        path.write_bytes(spoil(path.read_bytes()))
    gpu_fold.run(LONG, folder, progress=True)
    screen = capsys.readouterr().out
    assert all(f"{path} is truncated or corrupted" in screen for path in spoilt)
    assert ("with 50% of the work done" in screen) == (lost == 1)
    assert len(checkpoints(folder, "*.damaged")) == lost
    assert differing(folder, extended) == []


@pytest.mark.parametrize("moment", ["start_sampling", "start_analysis"])
def test_damage_during_a_run_is_never_read(moment, folder, monkeypatch):
    def spoiling(*arguments):
        (path := checkpoints(folder)[-1]).write_bytes(flip(path.read_bytes()))
        return original(*arguments)

    original, before = getattr(runner._Leader, moment), (folder / "results.h5").read_bytes()
    monkeypatch.setattr(runner._Leader, moment, spoiling)
    with pytest.raises(OSError, match=r"batch-\d+.* has been truncated or corrupted\. Earlier"):
        gpu_fold.run(study(steps=3e5), folder)
    assert (folder / "results.h5").read_bytes() == before


def test_changed_samples_are_not_analysed(folder):
    with h5py.File(folder / "results.h5", "r+") as file:
        file["points/0/samples/temperatures"][0] -= 1e-9
    with pytest.raises(gpu_fold.InputError, match="point 0 fail their checksum"):
        gpu_fold.load(folder)


@pytest.mark.thorough
def test_a_closed_log_does_not_end_a_run(tmp_path):
    with started("run", "quick", "-o", tmp_path, "--set", "sampler.steps=1e5") as process:
        await_line(process, "Backend")
        process.stdout.close()
    assert gpu_fold.load(tmp_path).complete


def test_a_script_that_shows_no_progress_is_still_warned_of_damage(folder):
    checkpoints(folder)[-1].write_bytes(b"")
    with pytest.warns(RuntimeWarning, match="truncated or corrupted"):
        gpu_fold.run(LONG, folder)


@pytest.mark.thorough
@pytest.mark.parametrize("lost", [1, 2])
def test_a_damaged_record_of_the_study_lets_no_other_study_in(lost, folder, capsys):
    for path in checkpoints(folder, "study-*")[-lost:]:
        path.write_bytes(b"")
    for other in (SHORTER, {**LONG, "seed": 2}, {**LONG, "repeats": 2}):
        with pytest.raises(gpu_fold.InputError, match="different study"):
            gpu_fold.run(other, folder, progress=True)
    gpu_fold.run(LONG, folder, progress=True)
    assert "Batches: 0." in capsys.readouterr().out
    assert len(checkpoints(folder, "study-*.gz")) == 2


def lasting(folder):
    found = contents(folder)
    found["checkpoints"] = {k: v for k, v in found["checkpoints"].items() if k.startswith("batch")}
    return found


@pytest.mark.thorough
def test_a_full_disk_loses_nothing_older(folder, monkeypatch, tmp_path):
    def write_half(path, data):
        if path.name.startswith("batch"):
            write(path, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data)

    before, write = lasting(folder), Path.write_bytes
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_half)
        with pytest.raises(OSError, match=r"batch-300000.*disk or quota is full\. Earlier"):
            gpu_fold.run(study(steps=3e5), folder)
    assert lasting(folder) == before
    assert "failed" in dict(status(folder))["state"]
    for each in (folder, tmp_path / "straight"):
        gpu_fold.run(study(steps=3e5), each)
    assert differing(folder, tmp_path / "straight") == []


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("limit", "target"), [(3000, r"the tables in \S+"), (None, r"\S+results\.h5")]
)
def test_results_that_cannot_be_written_leave_the_old_ones(limit, target, tmp_path):
    """The system's own limit on the size of a file makes writes fail as on a full disk."""
    arguments = "run", "quick", "-o", tmp_path, "--set", "sampler.steps=1e5"
    assert command(*arguments, drawn=False).returncode == 0
    before = lasting(tmp_path)
    limit = limit or (tmp_path / "results.h5").stat().st_size - 10_000  # the tables alone fit
    run = subprocess.run(
        [*COMMAND, *arguments],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert run.returncode == 1
    assert re.fullmatch(rf"error: cannot write {target}: file too large\. .*\n", run.stderr)
    assert lasting(tmp_path) == before


@pytest.mark.thorough
def test_a_live_run_keeps_others_out_and_shows_its_status_and_a_dead_one_does_not(tmp_path):
    arguments = (
        "run",
        *QUICK_BY_STEPS,
        "-o",
        tmp_path,
        "--set",
        "sampler.steps=1e13",
        "--checkpoint-every",
        0.1,
    )
    with started(*arguments, "--max-time", 300, "--threads", 1) as process:
        await_line(process, "left")
        second = command(*arguments)
        while "the last" not in (shown := command("status", tmp_path)).stdout:
            assert shown.returncode == 0
        assert process.poll() is None
        process.send_signal(signal.SIGKILL)
    assert second.returncode == 2
    assert f"another run (process {process.pid} on " in second.stderr
    assert re.search(
        r"state +sampling\n.*progress +0% +[\d.]+ M attempts/s", shown.stdout, re.DOTALL
    )
    before = contents(tmp_path)
    dead = command("status", tmp_path, PYTHONPROFILEIMPORTTIME="1")
    assert "killed while sampling" in dead.stdout
    assert not re.search("h5py|numba", dead.stderr)
    assert contents(tmp_path) == before
    third = command(*arguments, "--max-time", 0.1, drawn=False)
    assert third.returncode == 3
    assert "Going on" in third.stdout
    assert "Watching" not in third.stdout


def write_foreign_record(folder, updated):
    record = {"host": "node7", "machine": "node7 1", "pid": 1, "updated": updated}
    (folder / "next").write_text(json.dumps(record))
    (folder / "next").replace(folder / "run-3.json")


def test_a_run_on_another_machine_is_alive_as_long_as_its_record_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(claim, "BEAT_SECONDS", 0.05)
    said = []

    def beat_once(message):
        said.append(message)
        write_foreign_record(tmp_path, time.time())

    write_foreign_record(tmp_path, time.time() - 1)
    refusal = pytest.raises(gpu_fold.InputError, match="process 1 on node7")
    with refusal, claim.claimed(tmp_path, beat_once):
        pass
    with claim.claimed(tmp_path, said.append):
        assert [path.name for path in tmp_path.glob("*.json")] == ["run-4.json"]
    assert len(said) == 2
    (tmp_path / "run-4.json").unlink()
    write_foreign_record(tmp_path, time.time() - 3600)
    with claim.claimed(tmp_path, said.append):
        assert len(said) == 2


def test_of_many_runs_that_start_at_once_one_gets_the_folder(tmp_path):
    winners, start, end = [], threading.Barrier(12), threading.Barrier(12)

    def contend():
        start.wait()
        try:
            with claim.claimed(tmp_path, print):
                winners.append(1)
                end.wait(timeout=60)
        except gpu_fold.InputError:
            end.wait(timeout=60)

    threads = [threading.Thread(target=contend) for _ in range(12)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert winners == [1]


def test_a_run_that_was_taken_for_dead_writes_no_results(tmp_path, monkeypatch):
    def take_over(*_):
        (tmp_path / "checkpoints" / "run-2.json").touch()

    monkeypatch.setattr("gpu_fold.runner.dispatch.Link.report", take_over)
    monkeypatch.setattr(claim, "BEAT_SECONDS", 0.01)
    with pytest.raises(OSError, match="took this one for dead"):
        gpu_fold.run(study(steps=1e13), tmp_path, max_time=300)
    assert not (tmp_path / "results.h5").exists()


def test_a_copy_of_a_live_folder_is_free(tmp_path):
    (live := tmp_path / "live").mkdir()
    with claim.claimed(live, print):
        shutil.copytree(live, tmp_path / "copy")
        (tmp_path / "link").symlink_to(live)
        with claim.claimed(tmp_path / "copy", pytest.fail):
            pass
        with (
            pytest.raises(gpu_fold.InputError, match="is using"),
            claim.claimed(tmp_path / "link", print),
        ):
            pass


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_files_that_h5py_has_open_can_be_read(mode, folder):
    with h5py.File(folder / "results.h5", mode), h5py.File(checkpoints(folder)[-1]):
        assert gpu_fold.load(folder).complete
        assert gpu_fold.run(study(steps=3e5), folder).complete


@pytest.mark.thorough
def test_a_file_that_another_program_is_writing_is_not_called_damaged(folder):
    with h5py.File(folder / "results.h5", "r+"):
        assert "open for writing" in command("report", folder).stderr
