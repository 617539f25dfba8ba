"""Two MPI ranks against one, a large sweep and its analysis, a screen, and the time to refuse."""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from footprint import COMMAND, report
from speed import compare, take_turns

UNLIKE_POINTS = """repeats = 32
model = { kind = "go", sequence = "ctc01" }
environment = { kind = "box", size = 7 }
sampler = { kind = "replica-exchange", temperatures = [0.6, 0.65, 0.7, 0.75], steps = 2.5e6 }
[sweep]
"model.native" = ["k31", "k52"]
"environment.attract_h" = { from = 0, to = 1, count = 4 }
"""
SWEEP = f"""repeats = 8
model = {{ kind = "go", native = "k52" }}
environment = {{ kind = "box" }}
[sampler]
kind = "replica-exchange"
temperatures = {{ from = 0.55, to = 0.9, count = 8 }}
steps = 2e4
start = "native"
[sweep]
"environment.attract_h" = {{ from = 0, to = 1, count = 21 }}
"model.sequence" = {[f"ctc{number:02}" for number in range(1, 18)]}
"environment.size" = {{ from = 6, to = 15, count = 10 }}
"""
SCREEN = """model = { kind = "hp" }
[sampler]
kind = "replica-exchange"
temperatures = [0.3, 0.38, 0.5, 0.7]
steps = 4e4
"""
HUGE = "{from=0, to=1, count=10000}"
REFUSALS = {
    "H999999999999": ["model={kind='hp', sequence='H999999999999'}"],
    "1e12 points": [f"sweep.{key}={HUGE}" for key in ("seed", "model.contact", "model.non_native")],
}


class Timed(NamedTuple):
    """`sampling` is the wall time from its start to the end of its last launch.

    `afterwards` is that from there to the end, which is the analysis and the writing.
    `cpu` is the CPU time of the whole command.
    """

    sampling: float
    whole: float
    afterwards: float
    cpu: float
    attempts: float
    gib: float
    disk_gib: float


def timed_run(study: str, *options: str, ranks: int = 1, keep: Path | None = None) -> Timed:
    launcher = [Path(sys.executable).with_name("mpiexec"), "-n", str(ranks)] * (ranks > 1)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "study.toml")).write_text(study)
        output = keep or Path(folder, "out")
        command = [*launcher, *COMMAND, "run", path, "-o", output, "--backend", "cpu", *options]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        heard = {line.split()[0]: time.perf_counter() for line in process.stdout if line.strip()}
        _, status, usage = os.wait4(process.pid, 0)
        whole = time.perf_counter() - start
        if status:
            raise SystemExit(f"the run failed: {command}")
        return Timed(
            heard[b"100%"] - heard[b"Sampling."],
            whole,
            start + whole - heard[b"100%"],
            usage.ru_utime + usage.ru_stime,
            json.loads((output / "summary.json").read_text())["attempts"],
            usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20),
            sum(file.stat().st_size for file in output.rglob("*")) / 2**30,
        )


def ranks_scale(turns: int) -> bool:
    def run(ranks: int, *options: str) -> Timed:
        return timed_run(UNLIKE_POINTS, "--threads", "1", *options, ranks=ranks)

    run(1, "--set", "sampler.steps=1e3")  # compiles
    sides = take_turns(turns, lambda: run(2), lambda: run(1))
    sampling = ([each.attempts / each.sampling for each in side] for side in sides)
    whole = ([each.attempts / each.whole for each in side] for side in sides)
    met = compare("Two ranks against one", *sampling, target=1.8)
    compare("With start-up, analysis and report", *whole)
    return met


def sweep_scales(keep: Path | None) -> bool:
    tenth = timed_run(SWEEP, "--set", "environment.size=10", "--threads", "1")
    whole = timed_run(SWEEP, "--threads", "1", keep=keep)
    for points, run in ((357, tenth), (3570, whole)):
        print(
            f"{points} points: {run.whole:.0f} s, of which {run.sampling:.0f} s sampling; "
            f"{run.gib:.2f} GiB of memory and {run.disk_gib:.2f} GiB of disk."
        )
    met = [
        report("Analysis and writing of a point", 1000 * whole.afterwards / 3570, 20, "ms"),
        report("Memory of 3,570 points", whole.gib, 2, "GiB"),
        report("Growth of memory", whole.gib / tenth.gib, 10, "times"),
        report("Growth of time", whole.whole / tenth.whole, 10, "times"),
    ]
    return all(met)


def timed_screen(count: int, repeats: int = 8) -> Timed:
    """Run different HP 24-mers, each half H."""
    generator, sequences = random.Random(1), dict[str, None]()
    while len(sequences) < count:
        sequences["".join(generator.sample("HP" * 12, 24))] = None
    study = f'repeats = {repeats}\n{SCREEN}[sweep]\n"model.sequence" = {[*sequences]}\n'
    run = timed_run(study, "--threads", "1")
    print(
        f"{count:,} sequences of {repeats:,} repeats: {run.cpu:.1f} s of CPU time; "
        f"{run.sampling:.1f} s sampling, {run.afterwards:.1f} s afterwards; "
        f"{run.gib:.2f} GiB of memory and {run.disk_gib:.2f} GiB of disk.",
        flush=True,
    )
    return run


def variety_is_cheap(count: int = 512) -> bool:
    timed_screen(2)  # compiles
    ratio = timed_screen(count).cpu / timed_screen(1, repeats=8 * count).cpu
    return report(f"{count} sequences against one with all their repeats", ratio, 2.5, "times")


def large_screen_scales(count: int) -> bool:
    tenth, whole = timed_screen(count // 10), timed_screen(count)
    met = [
        report(f"Memory of {count:,} sequences", whole.gib, 2, "GiB"),
        report("Growth of CPU time", whole.cpu / tenth.cpu, 10, "times"),
    ]
    return all(met)


def screens_scale(most: int) -> bool:
    return all([variety_is_cheap(), not most or large_screen_scales(most)])


def seconds_to_refuse(settings: list[str]) -> float:
    options = [part for setting in settings for part in ("--set", setting)]
    start = time.perf_counter()
    run = subprocess.run([*COMMAND, "run", "quick", *options], capture_output=True, text=True)
    if run.returncode != 2 or "limit" not in run.stderr:
        raise SystemExit(f"not refused for its size: {settings}")
    return time.perf_counter() - start


def refusals_are_quick() -> bool:
    met = [
        report(f"Refusing {title}", median(seconds_to_refuse(settings) for _ in range(9)), 1, "s")
        for title, settings in REFUSALS.items()
    ]
    return all(met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="ranks, sweep, screen or refusals (default: all)")
    parser.add_argument("--turns", type=int, default=7)
    parser.add_argument("--keep", type=Path, help="a new folder for the large sweep")
    parser.add_argument("--sequences", type=int, default=10_000, help="of the large screen, or 0")
    options = parser.parse_args()
    parts = {
        "ranks": lambda: ranks_scale(options.turns),
        "sweep": lambda: sweep_scales(options.keep),
        "screen": lambda: screens_scale(options.sequences),
        "refusals": refusals_are_quick,
    }
    met = [parts[name]() for name in options.parts or parts]
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
