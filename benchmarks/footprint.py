"""Peak memory for 100,000 chains of k52, and the time to start, as a user's shell sees them."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "gpu_fold"]
CROWD = {
    "model.native": "k52",
    "environment.size": 8,
    "environment.attract_h": 0.5,
    "sampler.kind": "replica-exchange",
    "sampler.precision": "{}",
    "sampler.temperatures": "{from=0.2, to=1.0, count=41}",
    "sampler.steps": 1e4,
    "repeats": 2440,
}
MEMORY_CASES = {
    "box of 8, 1e4 steps": {},
    "box of 8, 1e5 steps": {"sampler.steps": 1e5},
    "box of 100, 1e4 steps": {"environment.size": 100},
    "box of 1000, 1e4 steps": {"environment.size": 1000},
    "H and P attracted, 4e4 steps": {"environment.attract_p": 0.13, "sampler.steps": 4e4},
    "305 points of 8 repeats, 4e4 steps": {
        "repeats": 8,
        "sampler.steps": 4e4,
        "sweep.environment.attract_h": "{from=0, to=1, count=305}",
    },
}


def run_command(folder: str, settings: dict[str, object], study: str = "chaperonin") -> list[str]:
    options = [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
    return [*COMMAND, "run", study, "--backend", "cpu", "-o", folder, *options]


def peak_gib(settings: dict[str, object], study: str = "chaperonin") -> float:
    with tempfile.TemporaryDirectory() as folder:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(run_command(folder, settings, study), **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        if status or not Path(folder, "report.html").exists():
            raise SystemExit(f"the run failed: {process.args}")
    return usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)


def seconds_until(command: list[str], line_start: str) -> float:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.startswith(line_start))
        elapsed = time.perf_counter() - start
        process.kill()
    return elapsed


def seconds_to_sampling() -> float:
    with tempfile.TemporaryDirectory() as folder:
        return seconds_until(run_command(folder, {}), "Sampling.")


def report(title: str, value: float, limit: float, unit: str) -> bool:
    verdict = "met" if value < limit else "MISSED"
    print(f"{title}: {value:.2f} {unit}; target under {limit} {verdict}.", flush=True)
    return value < limit


def main() -> None:
    print(f"First start, compiling if the cache is cold: {seconds_to_sampling():.1f} s.")
    start = statistics.median(seconds_to_sampling() for _ in range(5))
    answer = statistics.median(seconds_until([*COMMAND, "--help"], "Usage") for _ in range(5))
    met = [report("Start of sampling", start, 3, "s"), report("--help", answer, 0.5, "s")]
    peak_gib(CROWD | {"environment.size": 100, "repeats": 1})  # compiles the wide kernel
    for title, settings in MEMORY_CASES.items():
        met.append(report(f"100,040 chains, {title}", peak_gib(CROWD | settings), 1.5, "GiB"))
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
