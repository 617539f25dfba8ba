"""What a step of each all-atom study costs on one core, or on a GPU, and so the whole study."""

import argparse
import os
import time
from pathlib import Path

from gpu_fold.families.peptide.family import PEPTIDE
from gpu_fold.families.peptide.samplers.ladder import PeptideBatch
from gpu_fold.report.overview import label
from gpu_fold.runner.choose_backend import choose_backend
from gpu_fold.runner.progress import Progress
from gpu_fold.study.document import override, read_document
from gpu_fold.study.points import expand

SECONDS = 3
# The points that are timed. The other tubes lie between the last two.
STUDIES = {"hairpin": (0, 1, 2), "polyalanine": (0, 1, 2, 10)}


def step_seconds(job, backend) -> float:
    batch = PeptideBatch(job.pools, backend)
    batch.advance(1)
    first, start = batch.step, time.perf_counter()
    while time.perf_counter() - start < SECONDS:
        batch.advance(batch.step + 1)
    return (time.perf_counter() - start) / (batch.step - first)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    shared = os.environ.get("GPU_FOLD_REFERENCE_DATA")
    usual = Path(shared, "structures", "1PGB.pdb") if shared else "1PGB"
    parser.add_argument("structure", nargs="?", default=usual, help="1PGB's file, or else its id")
    source = f"model.structure={parser.parse_args().structure}"
    chosen, _ = choose_backend("auto", 1, Progress(), own_backend=PEPTIDE.backend)
    print(chosen.description)
    for name, numbers in STUDIES.items():
        whole = override(read_document(name), [source] * (name == "hairpin"))
        points = expand(whole)
        single = expand(override(whole, ["repeats=1", "sampler.temperatures=[300]"]))
        for number in numbers:
            job, seconds = points[number].job, step_seconds(single[number].job, chosen)
            steps = job.steps * job.chains
            print(
                f"{name}, {label(points[number].parameters)}: {job.system.atoms:,} atoms, "
                f"{1e3 * seconds:.1f} ms a step, {steps:.2g} steps, "
                f"{steps * seconds / 86400:.0f} days",
                flush=True,
            )
