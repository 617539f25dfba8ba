"""Refusing what is too large, and saying beforehand what a study will take."""

import re
from pathlib import Path

import pytest

import gpu_fold
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.keys import fields
from gpu_fold.readers.text import MAX_FILE_BYTES
from gpu_fold.runner import machine
from gpu_fold.runner.memory import batch_limit
from gpu_fold.runner.options import RunOptions
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from tests.support.runs import QUICK_BY_STEPS, command, contents
from tests.support.studies import hairpin, hp, lattice_study, study


def test_a_huge_sweep_is_refused_before_any_list_is_made(monkeypatch):
    monkeypatch.delattr(fields.Range, "values")
    axis = {"from": 0, "to": 1, "count": 10_000}
    sweep = dict.fromkeys(("model.contact", "model.non_native", "seed"), axis)
    with pytest.raises(gpu_fold.InputError, match=r"1,000,000,000,000 points.* split the study"):
        gpu_fold.run(study(sweep=sweep))
    with pytest.raises(gpu_fold.InputError, match="over 100,000 values"):
        gpu_fold.run(study(sweep={"seed": range(10**12)}))


def test_too_many_chains_and_too_large_a_file_are_refused(tmp_path):
    with pytest.raises(gpu_fold.InputError, match=r"32,000,000 chains.* Lower repeats"):
        gpu_fold.run(lattice_study(hp("H8"), repeats=10**6, steps=1))
    (tmp_path / "genome.fasta").write_bytes(b"H" * (MAX_FILE_BYTES + 1))
    with pytest.raises(gpu_fold.InputError, match="larger than 4 MiB"):
        gpu_fold.run(lattice_study(hp(tmp_path / "genome.fasta"), steps=1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            study(hairpin(1000), repeats=100_000),
            r"the point needs 704 MiB .* 400 MiB is at hand\. Lower",
        ),
        (study(sweep={"seed": range(2000)}), r"results of 2,000 points .* Split the sweep"),
    ],
)
def test_more_than_the_memory_at_hand_is_refused(content, message, monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "_queue_limits", lambda: [400 << 20])
    with pytest.raises(gpu_fold.InputError, match=message):
        gpu_fold.run(content, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_more_than_a_gpu_has_free_is_refused(host_cupy):
    host_cupy()
    points = expand(read_document(lattice_study(hp("H999"), walkers=2e5, repeats=1, steps=1)))
    with pytest.raises(gpu_fold.InputError, match=r"needs 3\.1 GiB.* has 2\.0 GiB free"):
        batch_limit(points, CudaBackend(), RunOptions(), 1)


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("4:memory:/job/step", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_a_queues_limit_counts_and_is_shared(line, file, tmp_path, monkeypatch):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f"{6 << 20}\n")
    (tmp_path / "membership").write_text(f"3:cpuset:/\n{line}\n")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", Path(tmp_path, "membership"))
    assert machine.memory_at_hand(sharers=3) == 2 << 20


@pytest.mark.thorough
def test_a_dry_run_prints_points_memory_and_time_and_writes_nothing(tmp_path):
    def dry(*settings):
        options = (part for setting in settings for part in ("--set", setting))
        run = command("run", *QUICK_BY_STEPS, "--dry-run", *options, cwd=tmp_path)
        return run.stdout + run.stderr

    screen = dry("sweep.model.contact=[1, 2, 3]", "sampler.steps=1e13")
    assert "Points: 3. Chains: 192." in screen
    assert re.search(
        r"Memory: up to \d+ MiB.*\nTime: about \d+ days, [\d:]+ for the sampling,", screen
    )
    assert not any(tmp_path.iterdir())
    run = command("run", *QUICK_BY_STEPS, "--set", "sampler.steps=1e5", cwd=tmp_path, drawn=False)
    assert run.returncode == 0
    before = contents(tmp_path)
    assert "none for sampling" in dry("sampler.steps=1e5")
    assert "sampling that is left" in dry("sampler.steps=5e6")
    assert "until the next look" in dry("sampler.precision.melting_temperature=0.001")
    assert "seed was 1, and is now 2" in dry("seed=2", "sampler.steps=1e5")
    assert contents(tmp_path) == before
