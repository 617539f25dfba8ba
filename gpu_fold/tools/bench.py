"""`gpu-fold bench`: the attempts per second of whole samplers, on the backend at hand."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gpu_fold.backends.base import Backend
from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.geometry import steps_of
from gpu_fold.families.lattice.model.starts import serpentine
from gpu_fold.runner.batches import new_shares
from gpu_fold.runner.launches import launches, new_batch
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand

CHAINS = (1, 32, 256, 2048, 16_384, 100_000)
BEADS = (16, 32, 64, 128, 256, 512, 1000)
MAX_SECONDS = 60
# The chains of a repeat, and more steps than any trial has time for.
TOGETHER, ENDLESS = 32, 10**13
# The first launches are short, so this share of a trial is not timed.
WARM_SHARE = 0.25


_Study = dict[str, Any]


def _ladder(rungs: int, **keys: Any) -> _Study:
    temperatures = np.linspace(0.5, 0.8, rungs).tolist()
    keys |= {"temperatures": temperatures, "steps": ENDLESS, "knots": False}
    return {"kind": "replica-exchange", **keys}


def _walk(walkers: int) -> _Study:
    return {"kind": "wang-landau", "walkers": walkers, "moves": {"pull": 1}, "steps": ENDLESS}


def _passages(runs: int) -> _Study:
    """Too warm to fold, so no run ends."""
    return {"kind": "kinetics", "temperature": 1, "runs": runs, "steps": ENDLESS, "knots": False}


def _cube(beads: int) -> _Study:
    edge = math.ceil(beads ** (1 / 3) - 1e-9)
    return {"kind": "go", "native": steps_of(np.diff(serpentine(beads, [edge] * 3), axis=0))}


def _half_hydrophobic(beads: int) -> _Study:
    return {"kind": "hp", "sequence": ("HHPP" * beads)[:beads]}


_K31, _CAGE = {"kind": "go", "native": "k31"}, {"kind": "box", "size": 8, "attract_h": 0.5}
WORKLOADS: dict[str, Callable[[int], _Study]] = {
    "kink jumps, k31": lambda n: {"model": _K31, "sampler": _ladder(n, moves={"kink-jump": 1})},
    "defaults, k31 in a cage": lambda n: {
        "model": {**_K31, "sequence": "ctc01"},
        "environment": _CAGE,
        "sampler": _ladder(n),
    },
    "Wang-Landau pulls, 3D48.1": lambda n: {
        "model": {"kind": "hp", "sequence": "3D48.1"},
        "sampler": _walk(n),
    },
    "kinetics, k31": lambda n: {"model": _K31, "sampler": _passages(n)},
}
_BY_BEADS = {
    f"{title}, {name}": (model, {move: 1})
    for title, move in (("kink jumps", "kink-jump"), ("pulls", "pull"))
    for name, model in (("Go", _cube), ("HP", _half_hydrophobic))
}


def attempts_per_second(study: _Study, backend: Backend, seconds: float) -> float:
    points = expand(read_document(study))
    batch = new_batch(points, new_shares(points), backend)
    batch.compile()
    made, spent, warmed = 0, 0.0, 0.0
    for attempts, _, elapsed in launches(batch):
        if warmed < WARM_SHARE * seconds:
            warmed += elapsed
            continue
        made, spent = made + attempts, spent + elapsed
        if spent >= (1 - WARM_SHARE) * seconds:
            break
    return made / spent


def check_seconds(seconds: float) -> None:
    if not 0 < seconds <= MAX_SECONDS:
        raise InputError(f"seconds: should be over 0 and at most {MAX_SECONDS}, not {seconds:g}.")


def throughput(backend: Backend, seconds: float) -> Iterator[dict[str, float]]:
    """In millions of attempts a second."""
    for chains in CHAINS:
        together = min(chains, TOGETHER)
        row: dict[str, float] = {"chains": chains}
        for title, study in WORKLOADS.items():
            repeated = study(together) | {"repeats": chains // together}
            row[title] = attempts_per_second(repeated, backend, seconds) / 1e6
        yield row


def cost(backend: Backend, seconds: float) -> Iterator[dict[str, float]]:
    """In nanoseconds an attempt, by replica exchange on as many chains as move at once."""
    for beads in BEADS:
        row: dict[str, float] = {"beads": beads}
        for title, (model, moves) in _BY_BEADS.items():
            study = {
                "repeats": -(-backend.lanes // TOGETHER),
                "model": model(beads),
                "sampler": _ladder(TOGETHER, moves=moves),
            }
            row[title] = 1e9 / attempts_per_second(study, backend, seconds)
        yield row


def rate_lines(rows: Iterable[Mapping[str, float]]) -> Iterator[str]:
    """A line for each row as soon as it is measured. The first column counts something."""
    for number, row in enumerate(rows):
        (count, *values), widths = row.values(), [max(len(title), 7) for title in row]
        if not number:
            yield "   ".join(map(str.rjust, row, widths))
        cells = (f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in values)
        yield "   ".join(map(str.rjust, (f"{count:,}", *cells), widths))
