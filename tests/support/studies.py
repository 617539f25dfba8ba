"""Studies and comparisons that several tests use."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import stats

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch
from gpu_fold.runner.batches import new_shares, plan_batches
from gpu_fold.runner.dispatch import Dispatcher
from gpu_fold.runner.launches import new_batch, sample_in_memory
from gpu_fold.runner.progress import Progress
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand

GO12 = "RULFDRUFLDR"
# 24 beads, which fold in a moment.
SMALL_TREFOIL = "LUUBURRFDDLBLLUFURRDBRD"
EVERY_MOVE = {
    "kink-jump": 6,
    "pull": 3,
    "translate": 1,
    "rebridge": 1,
    "pivot": 0.5,
    "turn": 0.5,
    "hop": 0.5,
}
# How often a right sampler may fail one comparison with exact values.
FALSE_ALARMS = 1e-3


def study(native=GO12, sequence=None, box=None, *, seed=1, repeats=8, sweep=None, **sampler):
    """`box` is (size, attract_h, attract_p)."""
    sampler = {
        "temperatures": [0.4, 0.5, 0.65, 0.9],
        "steps": 2000,
        "swap_interval": 100,
        **sampler,
    }
    content = {
        "seed": seed,
        "repeats": repeats,
        "model": {"kind": "go", "native": native, **({"sequence": sequence} if sequence else {})},
        "sampler": {"kind": "replica-exchange", **sampler},
        "sweep": sweep or {},
    }
    if box:
        content["environment"] = {
            "kind": "box",
            **dict(zip(("size", "attract_h", "attract_p"), box, strict=True)),
        }
    return content


def hp(sequence, dimension=3, **keys):
    return {"kind": "hp", "sequence": sequence, "dimension": dimension, **keys}


def walls(kind, size=None, attract_h=0, attract_p=0):
    sized = {"size": size} if size else {}
    return {"kind": kind, **sized, "attract_h": attract_h, "attract_p": attract_p}


def lattice_study(model, environment=None, kind="wang-landau", *, seed=1, repeats=8, **sampler):
    content = {
        "seed": seed,
        "repeats": repeats,
        "model": model,
        "sampler": {"kind": kind, **sampler},
    }
    return {**content, "environment": environment} if environment else content


def backbone_study(sequence, kind="replica-exchange", **keys):
    return lattice_study({"kind": "backbone", "sequence": sequence}, None, kind, **keys)


def bead_study(model="elastic-folder", environment=None, kind="langevin", keys=(), **sampler):
    """Of the built-in lasso, unless the model's `keys` say otherwise."""
    own = {"kind": model, "structure": "mini-lasso"}
    own |= {"contact_cutoff": 8} if model == "clementi" and "structure" not in keys else {}
    return lattice_study(own | dict(keys), environment, kind, **sampler)


def binding_study(model="kim-hummer", crowd=None, keys=(), **sampler):
    """Of the built-in complex, unless the model's `keys` say otherwise."""
    own = {"kind": model, "structure": "mini-complex"}
    own |= {"contact_cutoff": 8} if model != "kim-hummer" and "structure" not in keys else {}
    environment = crowd and {"kind": "crowd", **crowd}
    return lattice_study(own | dict(keys), environment, "replica-exchange", **sampler)


def point_of(content):
    return gpu_fold.run(content).points[0]


def hairpin(beads):
    """A native of any length."""
    out = (beads - 1) // 2
    return "R" * out + "U" + "L" * (beads - 2 - out)


def use_engine(monkeypatch, engine):
    """Have every later job moved by the engine "lockstep" or "table", whichever is faster."""
    chooser = "gpu_fold.families.lattice.samplers.job.needs_table"
    monkeypatch.setattr(chooser, lambda *_: engine == "table")


def job_of(content):
    return expand(read_document(content))[0].job


def sample(content, backend=None, batch_bytes=None):
    """The raw samples of each point."""
    points = expand(read_document(content))
    backend, shares = backend or CpuBackend(1), new_shares(points)
    plans = plan_batches(points, shares, batch_bytes or backend.batch_bytes)
    dispatcher = Dispatcher(points, shares, plans, Progress())
    found = dict(sample_in_memory(points, backend, dispatcher, lambda: False))
    return [found[number] for number in range(len(points))]


@cache
def globules(sites="narrow"):
    """A batch of 512 chains of 200 beads that nearly fill a box, or the same ones in bulk."""
    run = {"temperatures": 1, "steps": 20_000, "moves": {"pull": 1, "rebridge": 9}}
    room = walls("box", 6) if sites == "narrow" else None
    content = lattice_study(hp("P200"), room, "replica-exchange", repeats=512, **run)
    content["sampler"]["knot_interval"] = 1e9
    job = replace(job_of(content), with_table=sites == "long")
    batch = ExchangeBatch(job.pools, CpuBackend(2))
    if room:
        batch.advance(batch.steps)
    else:
        batch.arguments.chains.site[:] = job.packing.pack(conformations_of(globules())).T
    return batch


@cache
def conformations_of(batch):
    packing = batch._pools[0].job.packing
    return np.array([packing.unpack(sites) for sites in batch.arguments.chains.site.T])


def verdicts_of(batch):
    return batch._knots.verdicts(batch.arguments, np.ones(batch.chains, np.int32))


def parts_of(job, batch):
    return list(zip(job.pools, batch.states(), strict=True))


def states_after(content, backend, step, earlier=()):
    points = expand(read_document(content))
    batch = new_batch(points, new_shares(points), backend, earlier)
    batch.advance(min(step, batch.steps))
    return batch.states()


def differing_states(first, second):
    pools = zip(first, second, strict=True)
    return {name for a, b in pools for name in a if not np.array_equal(a[name], b[name])}


def differing_fields(first, second):
    def same(name):
        one, other = np.asarray(first.arrays()[name]), second.arrays()[name]
        return np.array_equal(one, other, equal_nan=one.dtype.kind == "f")

    return [name for name in first.arrays() if not same(name)]


def disagreements(table, exact, units, families=1):
    """The columns that miss their exact values by more than chance allows, with the worst z.

    A test that is run for several `families` shares its false alarms among them.
    """
    comparisons = families * sum(np.size(values) for values in exact.values())
    limit = stats.t.isf(FALSE_ALARMS / 2 / comparisons, units - 1)
    worst = {
        name: float(np.max(np.abs(table[name] - values) / table[f"{name}_err"]))
        for name, values in exact.items()
    }
    return {name: z for name, z in worst.items() if not z < limit}


def codes(point):
    return {caveat.code for caveat in point.warnings}


def covers_as_claimed(scores, degrees_of_freedom, split=False):
    """Within one and two errors, as often as Student's t says.

    Units that are `split` in time may cover more often, up to what the normal law says.
    """
    chances = []
    for row, width in itertools.product(scores, (1, 2)):
        least = 1 - 2 * stats.t.sf(width, degrees_of_freedom)
        most, seen = 1 - 2 * stats.norm.sf(width) if split else least, (np.abs(row) < width).sum()
        claimed = np.clip(seen / len(row), least, most)
        chances.append(stats.binomtest(int(seen), len(row), claimed).pvalue)
    return min(chances) > FALSE_ALARMS / len(chances)
