"""The command and its files, as a user meets them."""

import csv
import json
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import gpu_fold
from gpu_fold.storage.format import FORMAT_VERSION
from tests.support.runs import COMMAND, QUICK_BY_STEPS, command, contents
from tests.support.studies import GO12, codes, study

SMALL = [*QUICK_BY_STEPS, "--set", "sampler.steps=1e6", "--set", "sweep.model.contact=[1, 1.1]"]


def read_csv(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    place = tmp_path_factory.mktemp("run")
    return command("run", *SMALL, cwd=place), place / "results" / "quick"


def test_a_run_prints_its_backend_progress_and_table(finished):
    process, _ = finished
    assert process.returncode == 0, process.stderr
    assert re.search(r"^Backend: (cpu|cuda) .*, since ", process.stdout, re.MULTILINE)
    assert "with kink-jump 90%, pull 3%, pivot 7%." in process.stdout
    assert re.search(r"100% +[\d.,]+ M attempts/s +0:00:00 left\n", process.stderr)
    assert re.search(r"0 +1 +0\.5\d+ ± 0\.00\d+ .* -9 +passed", process.stdout)
    assert "\x1b" not in process.stdout + process.stderr


def test_the_files_hold_what_is_promised(finished):
    _, folder = finished
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["complete"] is True
    assert summary["attempts"] == 2 * 8 * 8 * 10**6
    assert summary["sampling_seconds"] > 0
    second = summary["points"][1]
    assert (second["parameters"], second["lowest_energy"]) == ({"model.contact": 1.1}, -9.9)
    assert 0 < second["melting_temperature_err"] < 0.01 < second["melting_temperature"]

    rows = read_csv(folder / "thermodynamics.csv")
    assert [row["point"] for row in rows] == ["0"] * 8 + ["1"] * 8
    assert list(rows[0])[1:6] == [
        "temperature",
        "energy",
        "energy_err",
        "heat_capacity",
        "heat_capacity_err",
    ]
    levels = [row for row in read_csv(folder / "density_of_states.csv") if row["point"] == "1"]
    assert list(levels[0]) == ["point", "energy", "ln_g", "ln_g_err"]
    assert sum(np.exp(float(row["ln_g"])) for row in levels) == pytest.approx(1)

    with h5py.File(folder / "results.h5") as file:
        assert file.attrs["format_version"] == 2
        assert json.loads(file.attrs["study"])["model"]["native"] == GO12
        assert json.loads(file.attrs["versions"])["gpu_fold"] == gpu_fold.__version__
        assert file["points/0/tables/thermodynamics"]["energy"][0] == float(rows[0]["energy"])

    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") >= 15
    assert not re.search(r'(src|href)="(?!data:)', page)


@pytest.mark.thorough
def test_load_and_report_give_back_what_was_written(finished, tmp_path):
    _, folder = finished
    energies = [float(row["energy"]) for row in read_csv(folder / "thermodynamics.csv")]
    assert gpu_fold.load(folder).table("thermodynamics")["energy"].tolist() == energies
    shutil.copy(folder / "results.h5", tmp_path)
    assert command("report", tmp_path).returncode == 0
    assert {**contents(tmp_path), "checkpoints": {}} == {**contents(folder), "checkpoints": {}}


def test_results_are_never_overwritten(finished, tmp_path):
    _, folder = finished
    before = contents(folder)
    process = command("run", "quick", "-o", folder)
    assert process.returncode == 2
    assert "holds a different study" in process.stderr
    assert contents(folder) == before
    for name in set(before) - {"checkpoints"}:
        (tmp_path / name).mkdir()
        (tmp_path / name / name).touch()
        with pytest.raises(gpu_fold.InputError, match="Choose another output folder"):
            gpu_fold.run("quick", tmp_path / name)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ["run", "quick", "--set", "sampler.step=5"],
            "sampler.step: unknown key. Did you mean 'steps'?",
        ),
        (["run", "chaperon"], "Did you mean 'chaperonin'?"),
        (["run", "quick", "--backend", "cdua"], "Did you mean 'cuda'?"),
        (["run", "quick", "--threads", "0"], "threads: should be at least 1"),
        (["run", "quick", "--max-time", "0"], "max-time: should be greater than 0"),
        (["examples", "quik"], "Did you mean 'quick'?"),
        (["run", "quick", "--checkpoint-every", "-1"], "checkpoint-every: should be greater"),
        (["status", "."], "holds no record of a run"),
        (["report", "."], "holds no results.h5"),
    ],
)
def test_bad_input_is_one_line_before_any_compiling_or_writing(arguments, message, tmp_path):
    process = command(*arguments, cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1")
    imports = [line for line in process.stderr.splitlines() if line.startswith("import time:")]
    (line,) = (line for line in process.stderr.splitlines() if line not in imports)
    assert (process.returncode, process.stdout) == (2, "")
    assert message in line
    assert not any("numba" in entry for entry in imports)
    assert not any(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    process = command("--help", PYTHONPROFILEIMPORTTIME="1")
    assert "doctor" in process.stdout
    assert "typer" in process.stderr
    assert not re.search(r"numpy|numba|pydantic|h5py", process.stderr)


def test_an_example_prints_as_a_study_file_and_doctor_reports():
    assert re.search(r"^chaperonin +A knotted", command("examples").stdout, re.MULTILINE)
    assert 'native = "k31"' in command("examples", "chaperonin").stdout
    doctor = command("doctor")
    assert doctor.returncode == 0
    assert re.findall(r"^(cpu|cuda|mpi)  ", doctor.stdout, re.MULTILINE) == ["cpu", "cuda", "mpi"]


@pytest.mark.thorough
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_ends_the_run_with_its_results_so_far(number, tmp_path):
    arguments = [
        "run",
        *QUICK_BY_STEPS,
        "-o",
        tmp_path,
        "--set",
        "sampler.steps=1e13",
        "--max-time",
        "200",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, *arguments], text=True, **pipes) as process:
        assert "left" in process.stderr.readline()
        process.send_signal(number)
        while number != signal.SIGINT and process.poll() is None:  # more must change nothing
            process.send_signal(number)
            time.sleep(0.01)
        screen, _ = process.communicate(timeout=100)
    assert process.returncode == 3
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["complete"] is False
    assert summary["points"][0]["melting_temperature"] > 0
    for text in (screen, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "Stopped early" in text
    assert "incomplete" in read_csv(tmp_path / "points.csv")[0]["warnings"]


def test_points_that_never_started_are_empty_cells(tmp_path):
    results = gpu_fold.run(study(steps=1e12, sweep={"seed": [1, 2]}), tmp_path, max_time=0.5)
    assert not results.complete
    assert codes(gpu_fold.load(tmp_path).points[1]) == {"incomplete"}
    assert json.loads((tmp_path / "summary.json").read_text())["points"][1]["lowest_energy"] is None
    assert read_csv(tmp_path / "thermodynamics.csv")[-1]["energy"] == ""


@pytest.mark.thorough
def test_users_text_stays_text(tmp_path):
    names = ["=<script>[bold]$x^$.txt", "é&:smile:.txt"]
    for name in names:
        (tmp_path / name).write_text(GO12)
    text = command("examples", "quick").stdout + f'[sweep]\n"model.native" = {json.dumps(names)}\n'
    (tmp_path / "<b>.toml").write_text(text)
    arguments = "run", "<b>.toml", "-o", "[red]out", "--set", "sampler.steps=1e5"
    process = command(*arguments, cwd=tmp_path, PYTHONIOENCODING="ascii")
    assert process.returncode == 0, process.stderr
    assert all(part in process.stdout for part in (names[0], ":smile:", "[red]out"))
    page = (tmp_path / "[red]out" / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;b&gt;</h1>" in page
    cells = [row["model.native"] for row in read_csv(tmp_path / "[red]out" / "points.csv")]
    assert cells == [f"'{names[0]}", names[1]]


def test_a_damaged_or_newer_store_is_named(finished, tmp_path):
    store = Path(shutil.copy(finished[1] / "results.h5", tmp_path))
    with h5py.File(store, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    with pytest.raises(gpu_fold.InputError, match="Upgrade gpu_fold"):
        gpu_fold.load(tmp_path)
    store.write_bytes(store.read_bytes()[:5000])
    with pytest.raises(gpu_fold.InputError, match="damaged"):
        gpu_fold.load(tmp_path)


def test_the_compile_cache_is_used_and_notices_an_edited_callee(tmp_path):
    package = shutil.copytree(Path(gpu_fold.__file__).parent, tmp_path / "gpu_fold")
    (package / "backends/cpu/callee.py").write_text(
        "from gpu_fold.backends.cpu.lanes import device\n@device\ndef value():\n    return 1\n"
    )
    (package / "backends/cpu/entry.py").write_text(
        "from gpu_fold.compiling import kernel\nfrom .callee import value\n"
        "@kernel\ndef entry():\n    return value()\n"
    )
    script = (
        "from gpu_fold.backends.cpu.entry import entry; print(entry(), len(entry.stats.cache_hits))"
    )

    def value_and_hits():
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path).split()

    assert [value_and_hits(), value_and_hits()] == [[b"1", b"0"], [b"1", b"1"]]
    callee = package / "backends/cpu/callee.py"
    callee.write_text(callee.read_text().replace("return 1", "return 2"))
    assert value_and_hits() == [b"2", b"0"]
