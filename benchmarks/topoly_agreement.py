"""Knot types of sampled lattice conformations beside topoly's, under its centre-of-mass closure.

It needs `pip install topoly`. On exact lattice coordinates topoly hangs or names a link, so it gets
the beads moved by about 0.001.
"""

import re
from collections import Counter

import numpy as np
import topoly

from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch
from gpu_fold.families.lattice.samples import VERDICT_NAMES
from gpu_fold.structure.alexander import centre_rays, knot_name
from gpu_fold.structure.knots import by_centre
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand

LADDER = {"kind": "replica-exchange", "temperatures": [0.6, 0.66, 0.72, 0.8, 1], "knots": True}
CROWDED = {"steps": 2e4, "moves": {"pull": 1, "rebridge": 9}}
# Each with the size of its box.
SYSTEMS = [
    ({"kind": "go", "native": "k31"}, {"start": "native", "steps": 1e6}, 16),
    ({"kind": "go", "native": "k52"}, {"start": "native", "steps": 1e6}, 16),
    ({"kind": "hp", "sequence": "P120"}, CROWDED, 5),
    ({"kind": "hp", "sequence": "P64"}, CROWDED, 4),
]


def conformations():
    for model, sampler, size in SYSTEMS:
        study = {"repeats": 50, "model": model, "sampler": LADDER | sampler}
        study["environment"] = {"kind": "box", "size": size}
        job = expand(read_document(study))[0].job
        batch = ExchangeBatch(job.pools, CpuBackend())
        batch.advance(job.steps)
        verdicts = batch._knots.verdicts(batch.arguments, np.ones(batch.chains, np.int32))
        for sites, verdict in zip(batch.arguments.chains.site.T, verdicts, strict=True):
            yield job.packing.unpack(sites) * 1.0, verdict


def theirs(points, closure=topoly.Closure.MASS_CENTER):
    name = str(topoly.alexander(points.tolist(), closure=closure, run_parallel=False, cuda=False))
    return next((part for part in name.split("|") if "#" in part), name.split("|")[0])


def closed_far_away(points):
    rays = centre_rays(points)
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    apex = rays.sum(axis=0) / np.linalg.norm(rays.sum(axis=0))
    return np.vstack([points[0] + 1e3 * rays[0], points, points[-1] + 1e3 * rays[1], 1e3 * apex])


def explain(moved, ours, other):
    if ours == "other" and re.fullmatch(r"(8|9|1\d)[an]?_\d+", other):
        return "agree, that it has over seven crossings"
    if other == "TooManyCrossings":
        return "topoly gives up, at over 15 crossings"
    if knot_name(by_centre(moved)) == other:
        return "a ray grazes a bond: on the moved beads we agree"
    if theirs(closed_far_away(moved), topoly.Closure.CLOSED) == ours:
        return "topoly agrees once the chain is closed far away"
    return f"UNEXPLAINED: {ours} against {other}"


def main():
    generator, kinds, types, kernel = np.random.default_rng(1), Counter(), Counter(), Counter()
    for points, verdict in conformations():
        moved = points + generator.normal(0, 1e-3, points.shape)
        ours, other = knot_name(by_centre(points)), theirs(moved)
        kinds["agree" if ours == other else explain(moved, ours, other)] += 1
        types[ours] += 1
        kernel[VERDICT_NAMES[verdict], "no knot" if ours == "0_1" else "knot"] += 1
    print("Our types:", dict(types.most_common()))
    print(*(f"{count:5} {kind}" for kind, count in kinds.most_common()), sep="\n")
    print("The kernel's verdict, and the typing:", dict(kernel.most_common()))


if __name__ == "__main__":
    main()
