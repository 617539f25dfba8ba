"""What testing for knots costs a run, and how long knot typing takes."""

import time
import warnings
from statistics import median

import numpy as np
from speed import take_turns

import gpu_fold
from gpu_fold.structure.knots import find_knot

LADDER = {"kind": "replica-exchange", "temperatures": [0.55, 0.6, 0.65, 0.7], "start": "native"}
CASES = {
    "k31, kink jumps, mostly folded": ("k31", {**LADDER, "moves": {"kink-jump": 1}, "steps": 4e6}),
    "k52, default moves, mostly folded": ("k52", {**LADDER, "steps": 3e6}),
    "k31, Wang-Landau": ("k31", {"kind": "wang-landau", "steps": 1.2e7}),
}


def cost(native: str, sampler: dict[str, object]) -> list[float]:
    def seconds(knots: bool) -> float:
        study = {"model": {"kind": "go", "native": native}, "sampler": {**sampler, "knots": knots}}
        return gpu_fold.run(study | {"repeats": 16}, backend="cpu").sampling_seconds

    tested, plain = take_turns(9, lambda: seconds(True), lambda: seconds(False))
    return [on / off - 1 for on, off in zip(tested, plain, strict=True)]


def typing_seconds() -> float:
    """A trefoil of 250 beads, with 200 random closures. Its long tails make the core slow."""
    turn = np.linspace(0.15, 2 * np.pi - 0.15, 50)
    radius = 2 + np.cos(3 * turn)
    knot = np.stack([radius * np.cos(2 * turn), radius * np.sin(2 * turn), np.sin(3 * turn)], 1)
    tail = np.random.default_rng(1).normal([0.3, 0, 0], 0.1, (2, 100, 3)).cumsum(axis=1)
    chain = np.vstack([knot[0] + tail[0, ::-1], knot, knot[-1] + tail[1]])
    print("Its knot:", find_knot(chain).name)
    start = time.perf_counter()
    find_knot(chain, closures=200)
    return time.perf_counter() - start


def main() -> None:
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    shares = {title: cost(*case) for title, case in CASES.items()}
    for title, each in shares.items():
        print(f"{title}: {median(each):.1%} more time ({min(each):.1%} to {max(each):.1%}).")
    print(f"Typing 250 beads: {(seconds := typing_seconds()):.2f} s.")
    met = seconds < 1 and max(map(median, shares.values())) < 0.2
    print(f"Targets of 20% and 1 s {'met' if met else 'MISSED'}.")
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
