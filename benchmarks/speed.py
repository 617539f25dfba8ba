"""Attempts per second of the whole sampler, beside the scalar baseline kink_jump.c.

The two sides of each ratio take turns, so that a machine whose speed drifts treats them alike.
"""

import argparse
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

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


def two_at_once(repeats: int, steps: float) -> float:
    """What this machine's two cores give to work that shares nothing."""
    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(lambda _: ours(repeats, steps, threads=1), range(2)))


def baseline(program: Path) -> float:
    command = [str(program), NATIVES["k31"], "3e6", *map(str, TEMPERATURES)]
    return float(subprocess.check_output(command, text=True).split()[1])


def take_turns(turns: int, *sides: Callable[[], float]) -> list[list[float]]:
    rates = [[side() for side in sides] for _ in range(turns)]
    return [list(column) for column in zip(*rates, strict=True)]


def compare(title: str, top: list[float], bottom: list[float], target: float | None = None) -> bool:
    ratios = [a / b for a, b in zip(top, bottom, strict=True)]
    met = target is None or median(ratios) >= target
    verdict = f" Target {target} {'met' if met else 'MISSED'}." if target else ""
    print(
        f"{title}: {median(top) / 1e6:.0f} against {median(bottom) / 1e6:.0f} M attempts/s. "
        f"Median ratio {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}).{verdict}",
        flush=True,
    )
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=15)
    turns = parser.parse_args().turns
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "kink_jump"), Path(__file__).with_name("kink_jump.c")
        subprocess.run(["cc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
        lanes, scalar = take_turns(
            turns, lambda: ours(8, 3e6, threads=1), lambda: baseline(program)
        )
    fast = compare("328 chains, one core against kink_jump.c", lanes, scalar, target=3.5)
    two, one, apart = take_turns(
        turns,
        lambda: ours(50, 1e6, threads=2),
        lambda: ours(50, 1e6, threads=1),
        lambda: two_at_once(25, 1e6),
    )
    scales = compare("2,050 chains, two threads against one", two, one, target=1.8)
    compare("The machine's limit, two separate runs against one", apart, one)
    raise SystemExit(not (fast and scales))


if __name__ == "__main__":
    main()
