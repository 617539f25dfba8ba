"""Attempts per second of whole samplers, beside the scalar baselines and PIMMS.

The sides of each ratio take turns, so that a machine whose speed drifts treats them alike.
"""

import argparse
import os
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import peers

import gpu_fold

# Numba reads these as it loads, which is at the first run.
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt"}
KINK_JUMPS = {"kink-jump": 1}


def rate(threads: int, **study: Any) -> float:
    results = gpu_fold.run(gpu_fold.Study(**study), backend="cpu", threads=threads)
    return results.attempts / results.sampling_seconds


def kink_jumps(
    repeats: int = 8,
    steps: float = 2e6,
    threads: int = 1,
    knots: bool = False,
    moves: dict[str, int] | None = KINK_JUMPS,
    **terms: Any,
) -> float:
    ladder = gpu_fold.ReplicaExchange(
        temperatures=peers.TEMPERATURES, steps=steps, moves=moves, knots=knots
    )
    return rate(threads, repeats=repeats, model=gpu_fold.Go(native="k31", **terms), sampler=ladder)


def default_moves(**terms: Any) -> float:
    return kink_jumps(moves=None, **terms)


def pulls(repeats: int = 1, steps: float = 4e7, threads: int = 1, **terms: Any) -> float:
    walk = gpu_fold.WangLandau(steps=steps, moves={"pull": 1})
    model = gpu_fold.HP(sequence="3D48.1", **terms)
    return rate(threads, repeats=repeats, model=model, sampler=walk)


def two_at_once(repeats: int, steps: float) -> float:
    """What this machine's two cores give to work that shares nothing."""
    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(lambda _: kink_jumps(repeats, steps), range(2)))


def take_turns(turns: int, *sides: Callable[[], float]) -> list[list[float]]:
    rates = [[side() for side in sides] for _ in range(turns)]
    return [list(column) for column in zip(*rates, strict=True)]


def compare(title: str, top: list[float], bottom: list[float], target: float | None = None) -> bool:
    ratios = [a / b for a, b in zip(top, bottom, strict=True)]
    met = target is None or median(ratios) >= target
    verdict = f" Target {target} {'met' if met else 'MISSED'}." if target else ""
    print(
        f"{title}: {median(top) / 1e6:.3g} against {median(bottom) / 1e6:.3g} M attempts/s. "
        f"Median ratio {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}).{verdict}",
        flush=True,
    )
    return met


def compare_terms(turns: int) -> list[bool]:
    """Stiffness and force may each add a quarter to the time, which leaves 0.8 of the speed."""
    met = []
    for work in (kink_jumps, default_moves, pulls):
        sides = work, partial(work, bending=0.25), partial(work, force=0.25)
        plain, *others = take_turns(turns, *sides)
        for term, rates in zip(("stiffness", "a force"), others, strict=True):
            title = f"{work.__name__.replace('_', ' ').capitalize()} with {term}, against none"
            met.append(compare(title, rates, plain, target=0.8))
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=9)
    parser.add_argument("--avx2", action="store_true", help="turn AVX-512 off, on both sides")
    parser.add_argument("--pimms", metavar="PROGRAM", type=os.path.abspath, help="also time PIMMS")
    parser.add_argument("--terms", action="store_true", help="time only stiffness and force")
    options = parser.parse_args()
    os.environ.update(AVX2 if options.avx2 else {})
    from gpu_fold.backends.cpu.lane_types import MASK_REGISTERS  # this loads Numba

    native = (7.5, 7) if MASK_REGISTERS else (6.5, 4.5)
    processor, targets = ("haswell", (1, 1)) if options.avx2 else ("native", native)
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    if options.terms:
        raise SystemExit(not all(compare_terms(options.turns)))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sides = peers.kink_jump(folder, processor), kink_jumps, lambda: kink_jumps(knots=True)
        scalar, plain, tested = take_turns(options.turns, *sides)
        met = [compare("Kink jumps, against kink_jump.c", plain, scalar, targets[0])]
        compare("The same, with tests for knots", tested, scalar)
        lanes, scalar = take_turns(options.turns, pulls, peers.wang_landau(folder, processor))
        met.append(compare("Pulls, against wang_landau.c", lanes, scalar, targets[1]))
        for ours, move, steps in ((kink_jumps, "CRANKSHAFT", 80), (pulls, "PULL", 10)) * bool(
            options.pimms
        ):
            theirs = peers.pimms(options.pimms, folder, move, steps)
            compare(f"Against PIMMS's {move.lower()}s", *take_turns(3, ours, theirs))
    two, one, apart = take_turns(
        options.turns,
        lambda: kink_jumps(50, 5e5, threads=2),
        lambda: kink_jumps(50, 5e5),
        lambda: two_at_once(25, 5e5),
    )
    met.append(compare("2,050 chains, two threads against one", two, one, target=1.9))
    compare("The machine's limit, two separate runs against one", apart, one)
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
