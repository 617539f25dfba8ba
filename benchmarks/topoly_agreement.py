"""Knot types of sampled lattice conformations beside topoly's, under its centre-of-mass closure.

It needs `pip install topoly`. Each disagreement is looked into by moving the beads a little, and
by closing the chain at infinity before topoly sees it.
"""

from collections import Counter

import numpy as np
import topoly

from gpu_fold.analysis.alexander import centre_rays, knot_name
from gpu_fold.analysis.topology import by_centre
from gpu_fold.backends import layout
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.packing import packing_for
from gpu_fold.samplers.replica_exchange import ExchangeBatch
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand

LADDER = {"kind": "replica-exchange", "temperatures": [0.6, 0.66, 0.72, 0.8, 1], "knots": True}
CROWDED = {"steps": 2e4, "moves": {"pull": 1, "rebridge": 9}}
# Each with the size of its box.
SYSTEMS = [
    ({"kind": "go", "native": "k31"}, {"start": "native", "steps": 1e6}, 16),
    ({"kind": "go", "native": "k52"}, {"start": "native", "steps": 1e6}, 16),
    ({"kind": "hp", "sequence": "P120"}, CROWDED, 5),
    ({"kind": "hp", "sequence": "P200"}, CROWDED, 6),
]
JITTERS = 20


def conformations():
    for model, sampler, size in SYSTEMS:
        study = {"repeats": 50, "model": model, "sampler": LADDER | sampler}
        study["environment"] = {"kind": "box", "size": size}
        job = expand(read_document(study))[0].job
        batch = ExchangeBatch(job.pools, CpuBackend())
        batch.advance(job.steps)
        verdicts = batch._knots.verdicts(batch.arguments, np.ones(batch.chains, np.int32))
        for sites, verdict in zip(batch.arguments.chains.site.T, verdicts, strict=True):
            yield packing_for(job.system).unpack(sites) * 1.0, verdict


def theirs(points, closure=topoly.Closure.MASS_CENTER):
    options = {"closure": closure, "max_cross": 100, "run_parallel": False, "cuda": False}
    name = str(topoly.alexander(points.tolist(), **options))
    return next((part for part in name.split("|") if "#" in part), name.split("|")[0])


def closed_far_away(points):
    rays = centre_rays(points)
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    apex = rays.sum(axis=0) / np.linalg.norm(rays.sum(axis=0))
    return np.vstack([points[0] + 1e3 * rays[0], points, points[-1] + 1e3 * rays[1], 1e3 * apex])


def explain(points, ours, other, generator):
    if ours == "other" and not other[0] < "8":
        return "agree that it has over seven crossings"
    shaken = [points + generator.normal(0, 1e-3, points.shape) for _ in range(JITTERS)]
    if len({knot_name(by_centre(each)) for each in shaken}) > 1:
        return "a ray grazes a bond, so the type is ambiguous"
    if Counter(map(theirs, shaken)).most_common(1)[0][0] == ours:
        return "topoly agrees once the beads are off the lattice by 0.001"
    if theirs(closed_far_away(shaken[0]), topoly.Closure.CLOSED) == ours:
        return "topoly agrees once the chain is closed far away"
    return f"UNEXPLAINED: {ours} against {other}"


def main():
    generator, kinds, types, kernel = np.random.default_rng(1), Counter(), Counter(), Counter()
    for points, verdict in conformations():
        ours, other = knot_name(by_centre(points)), theirs(points)
        kinds["agree" if ours == other else explain(points, ours, other, generator)] += 1
        types[ours] += 1
        kernel["reduced" if verdict == layout.REDUCED else verdict >= layout.KNOTTED, ours] += 1
    print("Our types:", dict(types.most_common()))
    print(*(f"{count:5} {kind}" for kind, count in kinds.most_common()), sep="\n")
    print("The kernel's verdict, and the type:", dict(kernel.most_common()))


if __name__ == "__main__":
    main()
