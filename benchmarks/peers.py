"""The attempts per second of other programs, each on one core."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from gpu_fold.families.lattice.model.go import NATIVES
from gpu_fold.families.lattice.model.hp import benchmarks

TEMPERATURES = [round(0.2 + 0.02 * rung, 2) for rung in range(41)]
SEQUENCE = benchmarks()["3D48.1"].sequence
# PIMMS takes whole energies, so a contact is 100 and T = 50 is a half.
_PIMMS_PARAMETERS = "H H -100\nH P 0\nP P 0\nH 0 0\nP 0 0\n"
_PIMMS_KEYS = {
    "DIMENSIONS": "64 64 64",
    "PARAMETER_FILE": "hp.prm",
    "CHAIN": f"1 {SEQUENCE}",
    "TEMPERATURE": 50,
    "EQUILIBRATION": 0,
    "SEED": 1,
    "ANGLES_OFF": True,
    "EXPERIMENTAL_FEATURES": True,
}
_PIMMS_SUBSTEPS = 100_000


def _compiled(name: str, folder: Path, processor: str, *macros: str) -> Path:
    source, program = Path(__file__).with_name("yardsticks") / f"{name}.c", folder / name
    options = [f"-march={processor}", *(f"-D{macro}" for macro in macros)]
    subprocess.run(["cc", "-O3", *options, source, "-o", program, "-lm"], check=True)
    return program


def kink_jump(folder: Path, processor: str = "native") -> Callable[[], float]:
    command = [
        _compiled("kink_jump", folder, processor),
        NATIVES["k31"],
        "2e6",
        *map(str, TEMPERATURES),
    ]
    return lambda: float(subprocess.check_output(command).split()[1])


def wang_landau(folder: Path, processor: str = "native") -> Callable[[], float]:
    command = [_compiled("wang_landau", folder, processor), SEQUENCE, "1e7", "1", "1"]
    return lambda: float(subprocess.check_output(command).split()[2])


def long_pulls(folder: Path, temperature: float | None) -> Callable[[int], float]:
    """Pulls of a homopolymer of a given length: at a temperature, or else by Wang-Landau."""
    fixed = [f"TEMPERATURE={float(temperature)}"] if temperature else []
    program = _compiled("wang_landau", folder, "native", "LONG_CHAINS", *fixed)
    return lambda beads: float(
        subprocess.check_output([program, "H" * beads, "1e7", "1", "1"]).split()[2]
    )


def regrowth(folder: Path) -> Callable[[], float]:
    command = [
        _compiled("regrowth", folder, "native"),
        benchmarks()["3D103"].sequence,
        "-99",
        "2",
        "1",
    ]
    return lambda: float(subprocess.check_output(command).split()[5])


def pimms(program: str, folder: Path, move: str, steps: int) -> Callable[[], float]:
    """`move` is CRANKSHAFT or PULL. A run of two steps is taken off, and with it the start-up."""
    (folder / "hp.prm").write_text(_PIMMS_PARAMETERS)

    def seconds(count: int) -> float:
        own = {"N_STEPS": count, f"MOVE_{move}": 1.0, f"{move}_SUBSTEPS": _PIMMS_SUBSTEPS}
        (folder / "run.kf").write_text(
            "".join(f"{k} : {v}\n" for k, v in (_PIMMS_KEYS | own).items())
        )
        start = time.perf_counter()
        subprocess.run([program, "-k", "run.kf"], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start

    return lambda: steps * _PIMMS_SUBSTEPS / (seconds(steps + 2) - seconds(2))
