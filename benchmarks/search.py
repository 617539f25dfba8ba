"""The seconds of sampling until a search reaches a known energy, with its default settings.

The targets are for a core on which regrowth.c makes 1.7 M moves a second, and are scaled by what it
makes here. Each energy is counted again from its conformation.
"""

import argparse
import math
import sys
import tempfile
import tomllib
import warnings
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import peers

import gpu_fold
from gpu_fold.families.lattice.model.hp import benchmarks
from gpu_fold.study.builtin import example_text

REFERENCE_RATE = 1.7e6


class Case(NamedTuple):
    title: str
    name: str
    energy: int
    seconds: float
    dimension: int
    contact: int = 1
    surface: Any = None
    threads: int = 1


def known(name: str, seconds: float, **others: Any) -> Case:
    _, dimension, energy = benchmarks()[name]
    return Case(name, name, energy, seconds, dimension)._replace(**others)


def table_6_1() -> list[Case]:
    (rows,) = tomllib.loads(example_text("surface-ground-states"))["sweep"].values()
    return [
        Case(title, name, energy, 300, dimension, contact, surface or None)
        for title, name, dimension, contact, surface, energy in rows
    ]


PARTS = {
    "harvard": [known(f"3D48.{number}", 0.5) for number in range(1, 11)],
    "medium": [
        *(known(name, 20) for name in ("2D85", "2D100a", "2D100b", "3D58", "3D64", "3D67")),
        known("3D103", 5, energy=-57),
    ],
    "hard": [known("3D103", 600)],
    "longest": [known(name, 1800, threads=2) for name in ("3D88", "3D124", "3D136")],
    "surfaces": table_6_1(),
}
ONE_RUN = ("longest", "surfaces")


def recounted(case: Case, sequence: str, sites: Any) -> int:
    distance = np.abs(sites[:, None] - sites).sum(axis=2)
    is_h, surface = np.array([letter == "H" for letter in sequence]), case.surface or {}
    assert (np.diag(distance, 1) == 1).all()
    assert np.triu(distance == 0, 1).sum() == 0
    assert not surface or sites[:, 2].min() >= 0
    attraction = np.where(is_h, surface.get("attract_h", 0), surface.get("attract_p", 0))
    contacts = np.triu((distance == 1) & np.outer(is_h, is_h), 2).sum()
    return int(-case.contact * contacts - attraction[sites[:, 2] == 0].sum())


def search(case: Case, seed: int, way: int, limit: float) -> tuple[float, int]:
    """The seconds, which are infinite if the search fails, and the energy that it reached."""
    sequence = benchmarks()[case.name].sequence[::way]
    model = {
        "kind": "hp",
        "sequence": sequence,
        "dimension": case.dimension,
        "contact": case.contact,
    }
    study = {
        "seed": seed,
        "model": model,
        "sampler": {"kind": "search", "stop_at_energy": case.energy},
    }
    study |= {"environment": case.surface} if case.surface else {}
    results = gpu_fold.run(study, backend="cpu", threads=case.threads, max_time=limit)
    best = results.points[0].lowest_conformation
    assert best.energy == recounted(case, sequence, best.coordinates)
    return (results.sampling_seconds if best.energy <= case.energy else math.inf), int(best.energy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["harvard", "medium"], help=", ".join(PARTS))
    parser.add_argument("--only", nargs="*", default=[""], help="how the titles begin")
    parser.add_argument("--backwards", action="store_true", help="read the sequences backwards")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    with tempfile.TemporaryDirectory() as folder:
        slowness = REFERENCE_RATE / peers.regrowth(Path(folder))()
    print(f"The targets are scaled by {slowness:.2f}.", flush=True)
    search(PARTS["harvard"][0], 0, 1, 600)  # compiles the kernel
    met = []
    for part in options.parts:
        for case in (each for each in PARTS[part] if each.title.startswith(tuple(options.only))):
            target, seeds = case.seconds * slowness, 1 if part in ONE_RUN else options.seeds
            limit = target if case.seconds > 100 else 2 * target + 5
            print(f"{case.title} to {case.energy}:", end=" ")
            times = []
            for seed in range(seeds):
                seconds, energy = search(case, seed + 1, -1 if options.backwards else 1, limit)
                print(f"{seconds:.2f}" if seconds < math.inf else f"(only {energy})", end=" ")
                sys.stdout.flush()
                times.append(seconds)
            met.append(median(times) <= target)
            verdict = "met" if met[-1] else "MISSED"
            print(f"Median {median(times):.2f} s. Target {target:.3g} s {verdict}.", flush=True)
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
