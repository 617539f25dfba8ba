"""Langevin dynamics of 2GMF beside OpenMM's CPU platform, and the memory of 2,048 trajectories.

Both sides use every core and start from the same collapsed chains. OpenMM runs as one
single-threaded process a core, and the fastest of its set-ups counts.
"""

import argparse
import multiprocessing
import os
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
from footprint import peak_gib

from gpu_fold.backends.base import available_cores
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.calpha.samplers.dynamics import DynamicsBatch

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.reference.calpha import openmm_system
from tests.support.studies import bead_study, job_of

CORES, TURNS, SECONDS = available_cores(), 3, 2
# Until the chains have collapsed, in τ.
SETTLING = 1000
# Copies in one system lie this far apart.
SPACING = 40


def openmm_rate(job, positions: np.ndarray, built_in: bool) -> float:
    import openmm

    # OpenMM takes a temperature in kelvins, and our energies for kJ/mol.
    kelvins = job.temperatures[0] / 0.00831446262
    integrator = openmm.LangevinMiddleIntegrator(kelvins, job.friction, job.time_step)
    system = openmm_system(job.system, len(positions), built_in)
    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(system, integrator, platform, {"Threads": "1"})
    places = np.indices((4, 2, 2)).reshape(3, -1).T[: len(positions), None] * SPACING
    context.setPositions((positions + places).reshape(-1, 3).astype(float))
    integrator.step(20)
    steps, start = 0, time.perf_counter()
    while time.perf_counter() - start < SECONDS:
        integrator.step(100)
        steps += 100
    return steps * len(positions) / (time.perf_counter() - start)


def our_rate(batch: DynamicsBatch) -> float:
    first, start = batch.step, time.perf_counter()
    while time.perf_counter() - start < SECONDS:
        batch.advance(batch.step + 3000)
    return (batch.step - first) * batch.chains / (time.perf_counter() - start)


def speed(structure: Path, model: str) -> None:
    run = {"steps": 1e8, "repeats": CORES, "runs": 32}
    job = job_of(bead_study(model, keys={"structure": structure}, **run))
    batch = DynamicsBatch(job.pools, CpuBackend())
    batch.advance(round(SETTLING / job.time_step))
    positions = batch.arguments.chains.position.reshape(CORES, 32, -1, 3)
    with multiprocessing.get_context("spawn").Pool(CORES) as workers:

        def theirs(copies: int, built_in: bool) -> float:
            tasks = [(job, own[:copies], built_in) for own in positions]
            return sum(workers.starmap(openmm_rate, tasks, chunksize=1))

        kinds = (False, True) if job.system.terms.elastic else (False,)
        tried = {(copies, kind): theirs(copies, kind) for copies in (1, 16) for kind in kinds}
        best = max(tried, key=tried.__getitem__)
        turns = [(our_rate(batch), theirs(*best)) for _ in range(TURNS)]
    for (copies, built_in), rate in tried.items():
        repulsion = "built-in" if built_in else "custom"
        print(f"{model}: OpenMM with {copies} in a system, {repulsion} repulsion: {rate:,.0f}")
    ours, other = map(median, zip(*turns, strict=True))
    ratios = sorted(a / b for a, b in turns)
    print(
        f"{model}: {ours:,.0f} against {other:,.0f} trajectory-steps a second on {CORES} cores, "
        f"{median(ratios):.1f} times ({ratios[0]:.1f} to {ratios[-1]:.1f}); target 10: "
        f"{'met' if median(ratios) >= 10 else 'MISSED'}",
        flush=True,
    )


def memory(structure: Path) -> None:
    """Frames fill their room within 200 samples, and nothing else grows."""
    crowd = {"model.structure": structure, "model.conditions": "oxidising", "sampler.runs": 256}
    for steps in (2e3, 2e4):
        peak = peak_gib({**crowd, "sampler.steps": steps}, "lasso")
        verdict = "met" if peak < 1 else "MISSED"
        print(f"2,048 trajectories of {steps:g} steps: {peak:.2f} GiB; target 1: {verdict}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    shared = os.environ.get("GPU_FOLD_REFERENCE_DATA")
    usual = Path(shared, "structures", "2GMF.pdb") if shared else "2GMF"
    parser.add_argument("structure", nargs="?", default=usual, help="2GMF's file, or else its id")
    chosen = parser.parse_args().structure
    for each in ("elastic-folder", "clementi"):
        speed(chosen, each)
    memory(chosen)
