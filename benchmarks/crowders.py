"""A flexible complex among crowders: the time of a step against their number, and OpenMM's.

Both sides use every core and start from the same settled replicas. OpenMM runs as one
single-threaded process a core, and as one process on all of them. The faster counts.
"""

import argparse
import multiprocessing
import os
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np

from gpu_fold.backends.base import available_cores
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.binding.model.crowd import Species
from gpu_fold.families.binding.samplers.ladder import BindingBatch

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.reference.binding import openmm_system
from tests.support.studies import binding_study, job_of

CORES, TURNS, SECONDS = available_cores(), 3, 1
CROWD, COUNTS = Species(9, 0.15), (100, 200, 400, 700, 1000)
FLEXIBLE = "karanicolas-brooks"


def settled(model: str, structure: Path, count: int, attraction: float = 0) -> BindingBatch:
    size = (count * CROWD.volume / CROWD.fraction) ** (1 / 3)
    crowd = CROWD._replace(attraction=attraction)._asdict() | {"size": size}
    job = job_of(
        binding_study(model, crowd, {"structure": structure}, steps=1e9, repeats=4 * CORES)
    )
    batch = BindingBatch(job.pools, CpuBackend())
    batch.advance(2000)
    return batch


def our_rate(batch: BindingBatch) -> float:
    first, start = batch.step, time.perf_counter()
    while time.perf_counter() - start < SECONDS:
        batch.advance(batch.step + 1000)
    return (batch.step - first) * batch.chains / (time.perf_counter() - start)


def openmm_rate(system, time_step: float, positions: np.ndarray, threads: int) -> float:
    import openmm

    # OpenMM takes a temperature in kelvins, and our energies for kJ/mol.
    integrator = openmm.LangevinMiddleIntegrator(1 / 0.00831446262, 0.01, time_step)
    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(openmm_system(system), integrator, platform, {"Threads": str(threads)})
    context.setPositions(positions.astype(float))
    integrator.step(20)
    steps, start = 0, time.perf_counter()
    while time.perf_counter() - start < SECONDS:
        integrator.step(20)
        steps += 20
    return steps / (time.perf_counter() - start)


def growth(model: str, structure: Path) -> None:
    batches = [settled(model, structure, count) for count in COUNTS]
    costs = np.median([[1e6 * CORES / our_rate(b) for b in batches] for _ in range(TURNS)], axis=0)
    slope, offset = np.polyfit(COUNTS, costs, 1, w=1 / costs)
    miss = np.abs(costs / (offset + slope * np.array(COUNTS)) - 1).max()
    print(f"{model}: {costs.round(2).tolist()} µs a step of one core, for {COUNTS} crowders")
    print(f"  {offset:.2f} µs and {1e3 * slope:.1f} ns a crowder, within {miss:.0%}", flush=True)


def beside_openmm(structure: Path, count: int, attraction: float) -> None:
    batch = settled(FLEXIBLE, structure, count, attraction)
    system, time_step = batch._job.system, float(batch.arguments.motion.time_step)
    tasks = [(system, time_step, x, 1) for x in batch.arguments.chains.position[:CORES].copy()]
    with multiprocessing.get_context("spawn").Pool(CORES) as workers:

        def theirs() -> float:
            apart = sum(workers.starmap(openmm_rate, tasks, chunksize=1))
            return max(apart, workers.apply(openmm_rate, (*tasks[0][:-1], CORES)))

        turns = [(our_rate(batch), theirs()) for _ in range(TURNS)]
    ours, other = map(median, zip(*turns, strict=True))
    ratios = sorted(a / b for a, b in turns)
    print(
        f"{count} crowders of {attraction} kT: {ours:,.0f} against {other:,.0f} steps a second on "
        f"{CORES} cores, {median(ratios):.1f} times ({ratios[0]:.1f} to {ratios[-1]:.1f}); "
        f"target 2: {'met' if median(ratios) >= 2 else 'MISSED'}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    shared = os.environ.get("GPU_FOLD_REFERENCE_DATA")
    usual = Path(shared, "structures", "1KDX.pdb") if shared else "1KDX"
    parser.add_argument("structure", nargs="?", default=usual, help="1KDX's file, or else its id")
    chosen = parser.parse_args().structure
    for each in (FLEXIBLE, "kim-hummer"):
        growth(each, chosen)
    for crowd in (100, 0), (1000, 0), (100, 0.9):
        beside_openmm(chosen, *crowd)
