"""`gpu-fold bench` counts what it should. How fast anything is belongs to benchmarks/."""

import json

import pytest
from typer.testing import CliRunner

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.cli import app
from gpu_fold.tools import bench
from tests.support.studies import job_of


@pytest.fixture
def few_rows(monkeypatch):
    monkeypatch.setattr(bench, "CHAINS", (1, 64))
    monkeypatch.setattr(bench, "BEADS", (16,))


def printed(*options):
    return (
        CliRunner()
        .invoke(app, ["bench", "--seconds", "0.01", *options], catch_exceptions=False)
        .stdout
    )


def test_both_forms_have_a_figure_for_every_workload(few_rows):
    found = json.loads(printed("--json"))
    rates, (costs,) = found["million_attempts_per_second"], found["nanoseconds_per_attempt"]
    assert [list(row) for row in rates] == [["chains", *bench.WORKLOADS]] * 2
    assert min(min(row.values()) for row in (*rates, costs)) > 0
    lines = printed().splitlines()
    assert [len(line.split()) for line in lines if line.split()[:1] in (["1"], ["64"], ["16"])] == [
        5
    ] * 3


def test_every_row_has_the_chains_and_beads_that_it_names(monkeypatch):
    jobs = []
    monkeypatch.setattr(
        bench, "attempts_per_second", lambda study, *_: jobs.append(job_of(study)) or 1
    )
    rows = [*bench.throughput(CpuBackend(1), 1), *bench.cost(CpuBackend(1), 1)]
    for number, job in enumerate(jobs):
        row = rows[number // 4]
        assert (job.chains, job.system.beads) == (
            row.get("chains", 32),
            row.get("beads", job.system.beads),
        )


def test_the_first_launches_are_not_timed(monkeypatch):
    monkeypatch.setattr(
        bench, "launches", lambda _: [(1, 0, 0.3), (50, 0, 0.5), (70, 0, 0.5), (9, 0, 1)]
    )
    assert bench.attempts_per_second(bench.WORKLOADS["kink jumps, k31"](1), CpuBackend(1), 1) == 120


@pytest.mark.parametrize("seconds", ["0", "nan", "61"])
def test_a_bad_duration_is_refused(seconds):
    with pytest.raises(gpu_fold.InputError, match="seconds: should be over 0"):
        printed("--seconds", seconds)
