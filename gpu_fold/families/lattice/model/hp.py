"""The HP model (Lau and Dill 1989): two H beads in contact attract, and nothing else does."""

import csv
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpu_fold.families.lattice.model.protein import Alphabet, Protein

# Li (2012) calls the ninth Harvard sequence 3D48.
_ALIASES = {"3D48": "3D48.9"}


class Benchmark(NamedTuple):
    """A benchmark sequence, with its lowest known bulk energy on its intended lattice."""

    sequence: str
    dimension: int
    best_known_energy: int


@cache
def benchmarks() -> dict[str, Benchmark]:
    lines = Path(__file__).with_name("hp_benchmarks.tsv").read_text(encoding="utf-8").splitlines()
    found = {
        row["name"]: Benchmark(
            row["sequence"], int(row["dimension"]), int(row["best_known_energy"])
        )
        for row in csv.DictReader(lines, delimiter="\t")
    }
    return found | {alias: found[name] for alias, name in _ALIASES.items()}


@lru_cache(maxsize=256)
def hp_protein(sequence: str, contact: Fraction, dimension: int) -> Protein:
    hydrophobic = np.array([letter == "H" for letter in sequence])
    return Protein(
        identity=f"hp {sequence} {dimension}d",
        dimension=dimension,
        sequence=sequence,
        hydrophobic=hydrophobic,
        contact=contact,
        alphabet=Alphabet("HP", "H", [[-contact, 0], [0, 0]]),
    )
