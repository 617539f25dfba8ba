"""The sampling time on one core until T_m of k52 is known to 0.002: defaults against the thesis.

Each side extends its run by a factor of the root of 2 until the error is that small, no warning is
left and the value agrees with the long runs. The thesis's side gives up at a multiple of the
default's time, which then bounds the ratio from below.
"""

import argparse
import itertools
import math
import tempfile
import warnings
from statistics import median
from typing import Any

import gpu_fold

WANTED, FIRST_STEPS = 0.002, 1e7
KNOWN = gpu_fold.Estimate(0.6616, 0.0003)
THESIS = {"temperatures": {"from": 0.2, "to": 1.0, "count": 41}, "moves": {"kink-jump": 1}}


def seconds_to_answer(seed: int, limit: float, **keys: Any) -> float:
    """Infinite if there is no answer once the limit has passed."""
    with tempfile.TemporaryDirectory() as folder:
        for stage in itertools.count():
            sampler = gpu_fold.ReplicaExchange(steps=round(FIRST_STEPS * 2 ** (stage / 2)), **keys)
            study = gpu_fold.Study(seed=seed, model=gpu_fold.Go(native="k52"), sampler=sampler)
            results = gpu_fold.run(study, folder, backend="cpu", threads=1)
            (point,), seconds = results.points, results.sampling_seconds
            found, codes = point.melting_temperature, [caveat.code for caveat in point.warnings]
            print(f"  {sampler.steps:.2e} steps, {seconds:6.1f} s: {found}", *codes, flush=True)
            agrees = abs(found.value - KNOWN.value) < 3 * math.hypot(WANTED, KNOWN.error)
            if found.error <= WANTED and agrees and not codes:
                return seconds
            if seconds > limit:
                return math.inf
    raise AssertionError


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="of each side")
    parser.add_argument("--patience", type=float, default=40, help="times the default's seconds")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    seeds = range(1, options.seeds + 1)
    ours = [seconds_to_answer(seed, 1200) for seed in seeds]
    theirs = [seconds_to_answer(seed, options.patience * median(ours), **THESIS) for seed in seeds]
    for side, each in ("Defaults", ours), ("The thesis's protocol", theirs):
        print(f"{side}:", *(f"{seconds:.1f}" for seconds in each), "s.")
    ratio = median(theirs) / median(ours)
    bound = f"over {options.patience:g}" if math.isinf(ratio) else f"{ratio:.1f}"
    met = min(ratio, options.patience) >= 5
    print(
        f"The thesis's protocol takes {bound} times as long. Target 5 {'met' if met else 'MISSED'}."
    )
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
