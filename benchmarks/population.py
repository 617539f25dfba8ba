"""The targets of the sampler `population`, and its race against other wide samplers."""

import argparse
import warnings
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np
from footprint import report

import gpu_fold
from gpu_fold.backends.layout import LOG_BITS
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.samplers.wang_landau.population import PopulationBatch, PopulationJob
from gpu_fold.study.document import read_document

SYSTEMS = {
    "k31": {"model": {"kind": "go", "native": "k31"}},
    "k52": {"model": {"kind": "go", "native": "k52"}},
    "cage": read_document("wide-cage").content,
    "adsorption": read_document("wide-adsorption").content,
}
# The chains of a repeat, the depth, the right T_m, and the limits on its miss and on its error.
MELTING = {
    "k31": (512, 5e6, 0.659, 0.003, 0.001),
    "k52": (384, 5e6, 0.662, 0.003, 0.001),
    "cage": (128, 2e7, 0.642, 0.005, 0.003),
}
ADSORPTION, LEVELS = (128, 1e7), 242
RACE_CHAINS, RACE_DEPTH = 64, 1e7
_END_EPOCH = PopulationBatch._end_epoch


def sampled(title: str, system: str, threads: int | None, **sampler: Any) -> gpu_fold.PointResult:
    content = SYSTEMS[system] | {"sampler": {"kind": "population"} | sampler}
    (point,) = gpu_fold.run(content, backend="cpu", threads=threads).points
    errors = point.tables["density_of_states"]["ln_g_err"]
    print(
        f"{title}: work {point.attempts:.1e}, T_m {point.melting_temperature}, "
        f"{len(errors)} levels with errors of {errors.mean():.3f} on average and "
        f"{errors.max():.2f} at most, {point.diagnostics['descents']} descents, "
        f"warnings {[c.code for c in point.warnings]}",
        flush=True,
    )
    return point


def targets(threads: int | None) -> bool:
    met, points = [], {}
    for name, (chains, depth, right, miss, error) in MELTING.items():
        points[name] = sampled(name, name, threads, chains=chains, steps=depth)
        found = points[name].melting_temperature
        met += [abs(found.value - right) <= miss, found.error <= error, not points[name].warnings]
        shallow = sampled("A tenth of the depth", name, threads, chains=chains, steps=depth / 10)
        met.append("too_shallow" in {caveat.code for caveat in shallow.warnings})
    chains, depth, *_ = MELTING["k31"]
    narrow = sampled("A quarter of the chains", "k31", threads, chains=chains // 4, steps=depth)
    wide, few = (p.tables["density_of_states"]["ln_g_err"].mean() for p in (points["k31"], narrow))
    met.append(report("Errors with four times the chains", wide / few, 0.7, "of those with few"))
    chains, depth = ADSORPTION
    point = sampled("adsorption", "adsorption", threads, chains=chains, steps=depth)
    met += [len(point.tables["density_of_states"]["energy"]) == LEVELS, not point.warnings]
    print(f"Targets {'met' if all(met) else 'MISSED'}.")
    return all(met)


def end_epoch_and_resample(batch: PopulationBatch) -> None:
    """Copy and drop chains in proportion to the change of their weights (Hukushima and Iba 2003).

    It is systematic resampling, on the host. The chains keep their own random streams.
    """
    _, chains, walkers, estimates, records, _ = batch.arguments
    before, generator = estimates.table[layout.LN_G].copy(), np.random.default_rng(batch.step)
    _END_EPOCH(batch)
    gain = 2 ** ((before - estimates.table[layout.LN_G]) / 2 ** (LOG_BITS + 32))
    levels, size = (
        walkers.walker_state[layout.LEVEL].reshape(estimates.repeats, -1),
        walkers.walkers,
    )
    order = np.argsort(levels, axis=1, kind="stable")
    parents = []
    for number, ranked in enumerate(order):
        edges = np.cumsum(gain[levels[number, ranked]])
        marks = (np.arange(size) + generator.random()) * edges[-1] / size
        parents += [*(number * size + ranked[np.searchsorted(edges, marks)])]
    for values in (chains.site, chains.count, walkers.walker_state, estimates.age, records.history):
        values[...] = values[..., parents]


def race(threads: int | None) -> bool:
    """All runners get the same chains and depth. The race has no target."""
    flat = PopulationJob, "patience", lambda *_: 1 << 30
    resampled = PopulationBatch, "_end_epoch", end_epoch_and_resample
    for title, changes in {
        "As it is": [],
        "With resampling": [resampled],
        "Flat weights": [flat],
        "Flat weights with resampling": [flat, resampled],
    }.items():
        with ExitStack() as stack:
            for change in changes:
                stack.enter_context(patch.object(*change))
            sampled(title, "cage", threads, chains=RACE_CHAINS, steps=RACE_DEPTH)
    walk = {"walkers": RACE_CHAINS, "steps": RACE_CHAINS * RACE_DEPTH, "levels": "contacts"}
    sampled("Wang-Landau", "cage", threads, kind="wang-landau", **walk)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="targets or race; by default both")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for system in SYSTEMS.values():
        system["seed"] = options.seed
    warnings.simplefilter("ignore", gpu_fold.ConvergenceWarning)
    parts = {"targets": targets, "race": race}
    met = [parts[name](options.threads) for name in options.parts or parts]
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
