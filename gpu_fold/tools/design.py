"""The search for lattice natives of a given length, number of contacts and knot."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice.model.geometry import (
    LOCKSTEP_BEADS,
    MIN_BEADS,
    Coordinates,
    contacts_of,
    steps_of,
)
from gpu_fold.families.lattice.model.go import CORE_CONTACTS
from gpu_fold.families.lattice.model.protein import most_contacts
from gpu_fold.families.lattice.samplers.compact_chains import Globules
from gpu_fold.keys.fields import KeyedError, Number, Section, Whole, choice
from gpu_fold.keys.temperatures import Temperature
from gpu_fold.report.listings import aligned_lines, joined_or_none
from gpu_fold.results import Estimate
from gpu_fold.runner.choose_backend import choose_backend
from gpu_fold.runner.options import RunOptions
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.run import run_in_memory
from gpu_fold.structure.alexander import KNOTS, UNKNOT, Polynomial
from gpu_fold.structure.knots import by_centre, find_knot
from gpu_fold.study.document import read_document

# A candidate must show its knot in at least MIN_SHARE of CLOSURES random closures of its ends.
MIN_SHARE, CLOSURES = 0.5, 100
# A candidate may share at most this fraction of its contacts with an earlier candidate.
MAX_LIKENESS = 0.75
# In each round the knot type of TYPED conformations is found. The STOCK best conformations of all
# rounds so far are the starting points of the next.
TYPED, STOCK = 64, 32
SCREEN_RUNS = 64


class Design(Section):
    beads: Whole = Field(ge=MIN_BEADS, le=LOCKSTEP_BEADS)
    contacts: Whole = Field(ge=1)
    knot: Annotated[str, choice(*KNOTS)]
    count: Whole = Field(ge=1, le=10_000)
    seed: Whole = Field(ge=0, lt=2**64)
    screen: Whole | None = Field(ge=1, le=10**15)
    temperature: Temperature
    max_time: Number = Field(gt=0)


def _candidate(points: Coordinates, knot: str, earlier: list[set[Any]]) -> dict[str, Any] | None:
    """Describe a new candidate, or give None if it is too like an earlier one or loses its knot.

    The contacts of an accepted candidate are added to `earlier`, numbered from either end.
    """
    pairs = contacts_of(points)
    own = set(map(tuple, pairs.tolist()))
    if any(len(own & other) > MAX_LIKENESS * len(own) for other in earlier):
        return None
    found = find_knot(points.astype(np.float64), closures=CLOSURES)
    if found.shares.get(knot, 0) < MIN_SHARE:
        return None
    earlier += own, set(map(tuple, (len(points) - 1 - pairs[:, ::-1]).tolist()))
    return {
        "steps": steps_of(np.diff(points, axis=0)),
        "contacts": len(pairs),
        "knot": knot,
        "core": found.core and [bead + 1 for bead in found.core],
        "share": found.shares[knot],
        "box": int(np.ptp(points, axis=0).max()) + 1,
        "core_beads": int((np.bincount(pairs.ravel()) >= CORE_CONTACTS).sum()),
    }


class _Found(NamedTuple):
    """A conformation. Its distances from the wanted knot and contacts come first, for sorting."""

    knot_gap: int
    contact_gap: int
    contacts: int
    points: Coordinates


def _knot_gap(points: Coordinates, wanted: Polynomial) -> int:
    """How far the knot is from the wanted one, which is 0 only if they are the same.

    Knots whose Alexander polynomials have similar coefficients are a few crossings apart.
    """
    found = by_centre(points.astype(np.float64)) or (0,)
    return (found != wanted) + abs(sum(map(abs, found)) - sum(map(abs, wanted)))


def _nearest(design: Design, source: Globules) -> tuple[list[_Found], int]:
    """Make one more round. Give its most promising conformations, and the most contacts of any."""
    contacts, knotted = source.move()
    fitting, gaps = (
        np.flatnonzero(knotted == (design.knot != UNKNOT)),
        abs(contacts - design.contacts),
    )
    chosen = fitting[gaps[fitting].argsort(kind="stable")[:TYPED]]
    found = [
        _Found(_knot_gap(points, KNOTS[design.knot]), gaps[chain], contacts[chain], points)
        for chain, points in zip(chosen, source.conformations(chosen), strict=True)
    ]
    return found, int(contacts.max())


def _search(design: Design, backend: Backend) -> tuple[list[dict[str, Any]], int]:
    """The candidates, and the most contacts that any conformation had.

    Each round starts from the nearest misses so far. Among equals, the newest are preferred.
    """
    source = Globules(design.beads, design.seed, backend)
    candidates, earlier = list[dict[str, Any]](), list[set[Any]]()
    stock, most = _nearest(design, source)
    deadline = time.monotonic() + design.max_time  # once the kernels are loaded
    while len(candidates) < design.count and time.monotonic() < deadline:
        found, contacts = _nearest(design, source)
        stock, most = sorted(found + stock, key=lambda each: each[:2])[:STOCK], max(most, contacts)
        hit = next((each for each in found if each[:2] == (0, 0)), None)
        if hit and (candidate := _candidate(hit.points, design.knot, earlier)):
            candidates.append(candidate)
        if stock:
            source.plant([each.points for each in stock], [each.contacts for each in stock])
    return candidates, most


def _screened(
    design: Design, candidates: list[dict[str, Any]], options: RunOptions
) -> list[dict[str, Any]]:
    """Fold each candidate, and rank them by how often they fold and then by how fast."""
    sampler = {"temperature": design.temperature, "steps": design.screen, "runs": SCREEN_RUNS}
    study = {
        "seed": design.seed,
        "repeats": 1,
        "model": {"kind": "go"},
        "sampler": {"kind": "kinetics", "knots": False, **sampler},
        "sweep": {"model.native": [candidate["steps"] for candidate in candidates]},
    }
    results = run_in_memory(read_document(study), options, Progress())
    for candidate, point in zip(candidates, results.points, strict=True):
        value, error = (x if np.isfinite(x) else None for x in point.estimates["folding_time"])
        folded = point.diagnostics["folded_runs"] / SCREEN_RUNS
        candidate |= {"folded": folded, "folding_time": value, "folding_time_err": error}
    return sorted(candidates, key=lambda each: (-each["folded"], each["folding_time"] or 0))


def design_natives(design: Design, options: RunOptions, progress: Progress) -> dict[str, Any]:
    if design.contacts > (bound := most_contacts(design.beads, 3)):
        raise KeyedError("contacts", f"{design.beads} beads cannot have more than {bound}.")
    backend, _ = choose_backend(options.backend, options.threads, progress)
    progress.say("Searching (a first run compiles the kernels).")
    candidates, most = _search(design, backend)
    if candidates and design.screen:
        progress.say(f"Folding each candidate {SCREEN_RUNS} times.")
        candidates = _screened(design, candidates, replace(options, max_time=None))
    complete = len(candidates) == design.count
    return {"complete": complete, "most_contacts_seen": most, "candidates": candidates}


def _folding(candidate: Mapping[str, Any]) -> dict[str, str]:
    if "folded" not in candidate:
        return {}
    time = (candidate[name] or float("nan") for name in ("folding_time", "folding_time_err"))
    return {"folded": f"{candidate['folded']:.0%}", "folding time": str(Estimate(*time))}


def design_lines(design: Mapping[str, Any]) -> Iterator[str]:
    rows = [
        {
            "steps": candidate["steps"],
            "core": joined_or_none(candidate["core"], " to "),
            "share": f"{candidate['share']:.0%}",
            "box": candidate["box"],
            "ctc01 beads": candidate["core_beads"],
            **_folding(candidate),
        }
        for candidate in design["candidates"]
    ]
    yield from aligned_lines(rows) if rows else ()
