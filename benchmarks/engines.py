"""The time of one attempt on long chains, beside wang_landau.c, and in each engine. On one core."""

import argparse
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import peers
from speed import compare, take_turns

from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.lattice.model.geometry import steps_of
from gpu_fold.families.lattice.model.starts import compact
from gpu_fold.sampling.job import Pool
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand

# A homopolymer is a dense globule at this temperature, which is 0.4 of its T_theta.
COLLAPSED = 1.5


def rate(model: dict[str, Any], sampler: dict[str, Any], steps: int, **changes: Any) -> float:
    """Attempts a second in the second of two stretches of so many `steps`, from a compact start."""
    (point,) = expand(read_document({"model": model, "sampler": sampler | {"steps": 1e13}}))
    job = replace(point.job, **changes)
    batch = point.method.batch([Pool(job, range(1, 2))], CpuBackend(1), ())
    batch.advance(steps)
    first, start = batch.step, time.perf_counter()
    batch.advance(2 * steps)
    return (batch.step - first) * batch.chains / (time.perf_counter() - start)


def collapsed(move: str, beads: int) -> float:
    """On the engine that the product chooses. The ladder of nearly equal rungs fills the lanes."""
    ladder = list(COLLAPSED + 1e-6 * np.arange(32))
    sampler = {"kind": "replica-exchange", "temperatures": ladder, "moves": {move: 1}}
    return rate({"kind": "hp", "sequence": f"H{beads}"}, sampler, 150_000)


def walking(beads: int) -> float:
    """One walker makes as many attempts as the yardstick's, from a straight chain as that does."""
    sampler = {"kind": "wang-landau", "walkers": 1, "moves": {"pull": 1}, "start": "unfolded"}
    return rate({"kind": "hp", "sequence": f"H{beads}"}, sampler, 5_000_000)


def lengths(turns: int) -> list[bool]:
    met = []
    for move in "kink-jump", "pull":
        sizes = 100, 300, 1000, 3000, 10_000
        rates = take_turns(turns, *(partial(collapsed, move, beads) for beads in sizes))
        print(
            move,
            *(f"{n}: {1e9 / median(each):.0f} ns" for n, each in zip(sizes, rates, strict=True)),
        )
        met.append(compare(f"{move}, 1,000 beads against 100", rates[2], rates[0], round(1 / 3, 3)))
    for title, ours, temperature in (
        ("Collapsed", partial(collapsed, "pull"), COLLAPSED),
        ("Wang-Landau", walking, None),
    ):
        with tempfile.TemporaryDirectory() as folder:
            theirs = peers.long_pulls(Path(folder), temperature)
            for beads in 30, 60, 100, 300, 1000:
                if beads >= 100 or temperature:  # one walker leaves the other lanes idle
                    sides = take_turns(turns, partial(ours, beads), partial(theirs, beads))
                    met.append(compare(f"{title} pulls, {beads} beads", *sides, 0.8))
    return met


def choice() -> list[bool]:
    """The product must not choose an engine that takes half as long again as the other."""
    met, ladder = [], list(np.geomspace(0.4, 1.6, 32))
    for beads in 48, 67, 100, 200, 400:
        models = {
            "homopolymer": {"kind": "hp", "sequence": "H" * beads},
            "HP": {"kind": "hp", "sequence": ("HPPHP" * beads)[:beads]},
            "matrix": {
                "kind": "matrix",
                "sequence": ("GEWTYDDATKTFTVLE" * beads)[:beads],
                "contact": 0.15,
            },
            "Gō": {"kind": "go", "native": steps_of(np.diff(compact(beads, 3), axis=0))},
        }
        for name, model in models.items():
            sampler = {"kind": "replica-exchange", "temperatures": ladder}
            lockstep, table, chosen = (
                1e9 / rate(model, sampler, 10_000, with_table=each) for each in (False, True, None)
            )
            times = f"lockstep {lockstep:.0f} ns, table {table:.0f}, chosen {chosen:.0f}"
            print(f"{name}, {beads} beads: {times}")
            met.append(chosen < 1.5 * min(lockstep, table))
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["lengths", "choice"])
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    met = lengths(options.turns) if "lengths" in options.parts else []
    met += choice() if "choice" in options.parts else []
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
