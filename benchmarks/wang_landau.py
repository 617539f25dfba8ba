"""Wang-Landau on one core: its accuracy, and its searches.

The targets in seconds are for a machine on which wang_landau.c makes 17 M attempts/s, and are
scaled by what it makes here.
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import peers

import gpu_fold
from gpu_fold.families.lattice.model.hp import benchmarks

REFERENCE_RATE = 17e6
SQUARE = ["2D20", "2D24", "2D25", "2D36", "2D48", "2D50", "2D60", "2D64"]
HARVARD = [f"3D48.{number}" for number in range(1, 11)]


def run(
    model: gpu_fold.HP, seed: int, repeats: int, limit: float | None = None, **sampler: Any
) -> gpu_fold.Results:
    study = gpu_fold.Study(
        seed=seed, repeats=repeats, model=model, sampler=gpu_fold.WangLandau(**sampler)
    )
    return gpu_fold.run(study, backend="cpu", threads=1, max_time=limit)


def verdict(title: str, value: float, target: float) -> bool:
    print(
        f"{title}: {value:.3g}. Target {target:.3g} {'met' if value <= target else 'MISSED'}.",
        flush=True,
    )
    return value <= target


def machine_slowness() -> float:
    with tempfile.TemporaryDirectory() as folder:
        baseline = peers.wang_landau(Path(folder))
        rate = median(baseline() for _ in range(5))
    print(f"wang_landau.c makes {rate / 1e6:.3g} M attempts/s.", flush=True)
    return REFERENCE_RATE / rate


def accuracy(slowness: float, seeds: int) -> bool:
    counts = np.loadtxt(Path(__file__).parents[1] / "tests/data/hp14_bulk.tsv", skiprows=2)[::-1, 3]
    errors = []
    for seed in range(1, seeds + 1):
        results = run(gpu_fold.HP(sequence="HPHPHHPHPHHPPH"), seed, 8, 6 * slowness, steps=1e12)
        ln_g = results.points[0].tables["density_of_states"]["ln_g"]
        errors.append(np.abs(ln_g - np.log(counts / counts.sum())).max())
    print("Largest errors:", *(f"{error:.3f}" for error in errors))
    return verdict(
        f"14 beads, median largest error of ln g in {6 * slowness:.1f} s", median(errors), 0.03
    )


def search_seconds(name: str, seeds: int, repeats: int, limit: float) -> list[float]:
    """Infinite for a search that fails within the limit."""
    entry, seconds = benchmarks()[name], []
    model, energy = gpu_fold.HP(sequence=name, dimension=entry.dimension), entry.best_known_energy
    for seed in range(1, seeds + 1):
        results = run(model, seed, repeats, limit, steps=1e13, stop_at_energy=energy)
        seconds.append(
            results.sampling_seconds if results.points[0].lowest_energy <= energy else np.inf
        )
    print(
        f"{name:8} median {median(seconds):6.2f} s of", *(f"{s:.2f}" for s in seconds), flush=True
    )
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["accuracy", "harvard", "square"])
    parser.add_argument("--seeds", type=int, default=7)
    parser.add_argument("--repeats", type=int, default=8, help="of a search")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    slowness = machine_slowness()
    met, search = [], (options.seeds, options.repeats, 60 * slowness)
    if "accuracy" in options.parts:
        met.append(accuracy(slowness, options.seeds))
    if "harvard" in options.parts:
        times = np.array([search_seconds(name, *search) for name in HARVARD])
        met.append(verdict("Harvard 48-mers, median seconds", np.median(times), 1.5 * slowness))
        met.append(
            verdict("The slowest one's median", np.median(times, axis=1).max(), 15 * slowness)
        )
    if "square" in options.parts:
        slowest = max(max(search_seconds(name, *search)) for name in SQUARE)
        met.append(verdict("Square lattice, the slowest run", slowest, 60 * slowness))
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
