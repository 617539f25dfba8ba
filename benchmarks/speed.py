"""Attempts per second of the whole sampler, beside the scalar baseline kink_jump.c.

The two sides of each ratio take turns, so that a machine whose speed drifts treats them alike.
"""

import argparse
import statistics
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import gpu_fold
from gpu_fold.models.go import NATIVES

TEMPERATURES = np.linspace(0.2, 1.0, 41).round(2).tolist()


def ours(repeats: int, steps: float, threads: int) -> float:
    study = gpu_fold.Study(
        repeats=repeats,
        model=gpu_fold.Go(native="k31"),
        sampler=gpu_fold.ReplicaExchange(
            temperatures=TEMPERATURES, steps=steps, moves={"kink-jump": 1}
        ),
    )
    results = gpu_fold.run(study, backend="cpu", threads=threads)
    return results.attempts / results.sampling_seconds


def baseline(program: Path) -> float:
    command = [str(program), NATIVES["k31"], "3e6", *map(str, TEMPERATURES)]
    return float(subprocess.check_output(command, text=True).split()[1])


def compare(
    title: str, target: float, turns: int, first: Callable[[], float], second: Callable[[], float]
) -> bool:
    rates = [(first(), second()) for _ in range(turns)]
    ratios = [top / bottom for top, bottom in rates]
    top, bottom = (statistics.median(side) / 1e6 for side in zip(*rates, strict=True))
    ratio = statistics.median(ratios)
    print(
        f"{title}: {top:.0f} against {bottom:.0f} M attempts/s. Median ratio {ratio:.2f} "
        f"({min(ratios):.2f} to {max(ratios):.2f}); target {target} "
        f"{'met' if ratio >= target else 'MISSED'}.",
        flush=True,
    )
    return ratio >= target


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=9)
    turns = parser.parse_args().turns
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "kink_jump"), Path(__file__).with_name("kink_jump.c")
        subprocess.run(["cc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
        met = [
            compare(
                "k31, 328 chains, one core against kink_jump.c",
                3.5,
                turns,
                lambda: ours(repeats=8, steps=3e6, threads=1),
                lambda: baseline(program),
            ),
            compare(
                "k31, 2,050 chains, two threads against one",
                1.8,
                turns,
                lambda: ours(repeats=50, steps=1e6, threads=2),
                lambda: ours(repeats=50, steps=1e6, threads=1),
            ),
        ]
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
