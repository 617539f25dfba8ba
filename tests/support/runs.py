"""Running the command, alone or under MPI, and comparing what it leaves."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

from tests.conftest import require

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "gpu_fold"]
# The same, with the faults of tests/support/faults.py that its first argument names.
FAULTY = [sys.executable, "-m", "tests.support.faults"]
# The built-in study, for a number of steps that must follow.
QUICK_BY_STEPS = "quick", "--set", "sampler.precision={}"

_SURFACE = """
[environment]
kind = "surface"
attract_p = 0.25
[sweep]
"environment.attract_h" = [0.5, 1]
"""
# Each takes a second or two. Their repeats are more than the pools, or their points unlike.
STUDIES = {
    "replica-exchange": f"""repeats = 35
model = {{ kind = "hp", sequence = "2D20" }}
[sampler]
kind = "replica-exchange"
temperatures = [0.3, 0.5, 0.8]
steps = 2.5e5
swap_interval = 70
{_SURFACE}""",
    "wang-landau": f"""repeats = 3
model = {{ kind = "hp", sequence = "2D20" }}
sampler = {{ kind = "wang-landau", steps = 9e6, windows = 2, merge_interval = 30 }}
{_SURFACE}""",
    "population": f"""repeats = 3
model = {{ kind = "hp", sequence = "2D20" }}
sampler = {{ kind = "population", chains = 40, steps = 2e5 }}
{_SURFACE}""",
    "precision": f"""model = {{ kind = "hp", sequence = "2D20" }}
sampler = {{ precision = {{ melting_temperature = "2%" }}, swap_interval = 50 }}
{_SURFACE}""",
    "search": """repeats = 2
model = { kind = "hp", sequence = "2D36", dimension = 2 }
sampler = { kind = "wang-landau", steps = 1e7 }
sweep = { "sampler.stop_at_energy" = [-13, -14, -15] }
""",
    "regrowth": f"""repeats = 3
model = {{ kind = "hp", sequence = "3D48.9" }}
sampler = {{ kind = "search", steps = 3e4, chains = 2, stop_at_energy = -53 }}
{_SURFACE}""",
    "backbone": """model = { kind = "backbone", sequence = "hhpphhpp" }
sampler = { kind = "simulated-tempering", steps = 6e4, keep_conformations = 200 }
sweep = { "model.sequence" = ["hhpphhpp", "hphtthph"] }
""",
    "langevin": """repeats = 3
model = { kind = "elastic-folder", structure = "mini-lasso" }
sampler = { kind = "langevin", steps = 5e4, runs = 11, saved_trajectories = 13 }
sweep = { "model.conditions" = ["reducing", "oxidising"] }
""",
    "optimisation": """repeats = 3
model = { kind = "elastic-folder", structure = "mini-lasso" }
sweep = { "sampler.crossover" = [true, false] }
[sampler]
kind = "optimisation"
steps = 900
runs = 2
population = 4
mutations = 3
cycles = 3
""",
    "binding": """repeats = 3
model = { kind = "kim-hummer", structure = "mini-complex" }
environment = { kind = "crowd", radius = 9 }
sampler = { kind = "replica-exchange", steps = 1e5 }
sweep = { "environment.fraction" = [0, 0.1] }
""",
    "exact": """model = { kind = "hp", sequence = "HPHHPPHHPHHPH" }
sampler = { kind = "exact" }
sweep = { "model.contact" = [1, 2] }
""",
}


def launcher(ranks):
    if ranks == 1:
        return []
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent)
    require(mpiexec, "mpiexec from the package mpich")
    return [mpiexec, "-n", str(ranks)]


def environment(**changes):
    return {**os.environ, "PYTHONPATH": str(ROOT), **changes}


def _line(arguments, ranks, fault, drawn):
    """Unless it is `drawn`, the report is a blank page, which spares a short run half its time."""
    faults = [*filter(None, [fault]), *["blank report"] * (not drawn)]
    program = [*FAULTY, ",".join(faults)] if faults else COMMAND
    return [*launcher(ranks), *program, *map(str, arguments)]


def command(*arguments, ranks=1, cwd=None, fault=None, drawn=True, **variables):
    return subprocess.run(
        _line(arguments, ranks, fault, drawn),
        capture_output=True,
        text=True,
        cwd=cwd,
        env=environment(**variables),
        timeout=600,
    )


def started(*arguments, ranks=1, fault=None, drawn=True):
    """With its two streams as one."""
    return subprocess.Popen(
        _line(arguments, ranks, fault, drawn),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=environment(),
    )


def await_line(process, part):
    return next(line for line in process.stdout if part in line)


def study_file(folder, name):
    (path := folder / f"{name}.toml").write_text(STUDIES[name])
    return path


def stored(folder):
    """The bytes of every table, structure and dataset. They hold no time and no machine."""
    files = [*folder.glob("*.csv"), *folder.glob("conformations/*")]
    found = {path.name: path.read_bytes() for path in files}

    def add(name, item):
        if isinstance(item, h5py.Dataset):
            value = np.asarray(item[()])
            found[name] = value.dtype, value.shape, value.tobytes()

    with h5py.File(folder / "results.h5") as file:
        file.visititems(add)
    return found


def differing(first, second):
    one, other = stored(first), stored(second)
    assert len(one) > 20
    return sorted(name for name in {*one, *other} if one.get(name) != other.get(name))


def contents(folder):
    return {
        path.name: contents(path) if path.is_dir() else path.read_bytes()
        for path in folder.iterdir()
    }
