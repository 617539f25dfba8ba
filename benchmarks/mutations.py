"""The speed of the backbone kernel and of reweighting, and how well predictions know their errors.

All on one core. The one-lane side is the CUDA source, built by g++ for this processor.
"""

import argparse
import itertools
import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
from scipy import stats
from speed import take_turns

import gpu_fold
from gpu_fold import HP, Backbone, Exact, ReplicaExchange, Study, WangLandau
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.host_cuda.stand_in import HostCupy
from tests.support.studies import backbone_study, sample


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def attempts_per_second(backend: CpuBackend | CudaBackend, steps: int) -> float:
    start = time.perf_counter()
    (samples,) = sample(backbone_study("N1", steps=steps, swap_interval=500), backend)
    return samples.attempts / (time.perf_counter() - start)


def kernel() -> None:
    with tempfile.TemporaryDirectory() as folder:
        host = HostCupy(
            Path(folder), flags=("-O3", "-march=native", "-ffinite-math-only", "-fno-math-errno")
        )
        with patch.dict(sys.modules, cupy=host):
            one_lane, lanes = CudaBackend(), CpuBackend(1)
        sides = (
            lambda: attempts_per_second(lanes, 60_000),
            lambda: attempts_per_second(one_lane, 8000),
        )
        fast, slow = (rates[1:] for rates in take_turns(6, *sides))
        host.close()
    rate, gain = median(fast), median(a / b for a, b in zip(fast, slow, strict=True))
    print(f"16 residues: {rate:,.0f} attempts/s. Target 250,000 {verdict(rate >= 25e4)}.")
    print(f"One lane: {median(slow):,.0f} attempts/s. The lanes gain {gain:.1f} times.", flush=True)


def scoring() -> None:
    sampler = ReplicaExchange(steps=1e5, keep_conformations=200)  # burn-in leaves over 125
    results = gpu_fold.run(Study(repeats=10, model=Backbone(sequence="A1"), sampler=sampler))
    mutants = ["".join(row) for row in np.random.default_rng(1).choice([*"hpt"], (10_000, 16))]
    start = time.perf_counter()
    gpu_fold.reweight(results, mutants, backend="cpu", threads=1)
    seconds, kept = time.perf_counter() - start, len(gpu_fold.kept_conformations(results)["step"])
    print(f"10,000 mutants on {kept:,} kept: {seconds:.2f} s. Target 20 {verdict(seconds <= 20)}.")


def calibration() -> None:
    """On another chain and other seeds than the limits of reliability were chosen with."""
    wild, temperatures, random = "HHPPHPHPPHHPH", [0.25, 0.35, 0.5, 0.8], np.random.default_rng(1)
    distances, model = np.repeat([1, 2, 4, 7], 30), HP(sequence=wild, dimension=2)
    flipped = (random.permutation(len(wild)) < distance for distance in distances)
    mutants = ["".join(np.where(flips ^ (np.array([*wild]) == "H"), "H", "P")) for flips in flipped]

    def predicted(sampler: object, seed: int) -> dict:
        return gpu_fold.reweight(
            gpu_fold.run(Study(seed=seed, model=model, sampler=sampler)), mutants, temperatures
        )

    exact, scores, trusted = predicted(Exact(keep_conformations=1e6), 1)["energy"], [], []
    for keep, seed in itertools.product((300, 2000), range(11, 15)):
        ladder = {"temperatures": [0.3, 0.45, 0.7, 1.2], "swap_interval": 100, "steps": 3e5}
        for kind, keys in (ReplicaExchange, ladder), (WangLandau, {"steps": 3e6}):
            table = predicted(kind(keep_conformations=keep, **keys), seed)
            scores.append(np.abs(table["energy"] - exact) / (table["energy_err"] + 1e-12))
            trusted.append(table["reliable"])
    score, reliable = np.array(scores), np.array(trusted)
    for name, own in ("Reliable", score[reliable]), ("Flagged", score[~reliable]):
        beyond = f"{(own > 3).mean():.1%} and {(own > 5).mean():.2%}"
        print(f"{name}: {len(own):,}, of which {beyond} lie over 3 and 5 errors off.")
    print(f"Student's t expects {2 * stats.t.sf(3, 7):.1%} and {2 * stats.t.sf(5, 7):.2%}.")
    shares = reliable.reshape(len(reliable), 4, -1).mean(axis=(0, 2))
    print("Reliable at 1, 2, 4 and 7 mutations:", *(f"{share:.0%}" for share in shares))


def main() -> None:
    cases = {case.__name__: case for case in (kernel, scoring, calibration)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(cases))
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    for name in parser.parse_args().cases:
        cases[name]()


if __name__ == "__main__":
    main()
