"""The knots and lassos of whatever a user names: steps, a built-in native, a file or an id."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError, suggest
from gpu_fold.families.lattice.model.geometry import walk
from gpu_fold.families.lattice.model.go import NATIVES
from gpu_fold.families.lattice.readers.natives import (
    has_coordinates,
    parse_coordinates,
    parse_native,
    parse_steps,
)
from gpu_fold.keys.structures import named_chains, read_chains, structure_file
from gpu_fold.readers.natives import disulfides
from gpu_fold.readers.numbers import number
from gpu_fold.readers.structure_files import (
    Trace,
    check_model,
    numbered_beads,
    parse_traces,
)
from gpu_fold.report.listings import aligned_lines, joined_or_none
from gpu_fold.structure.knots import find_knot
from gpu_fold.structure.lassos import find_piercings, lasso_class

CLOSURES = ("centre", "random")
MAX_CLOSURES = 100_000

_CLOSURES = {
    "centre": "Each end is closed away from the centre of mass.",
    "random": "The knot is the commonest under random closures.",
}
SHOWN_SHARES = 3


def _points(frame: str) -> NDArray[Any]:
    """The beads of one frame, which is XYZ, a list of coordinates, or lattice steps.

    XYZ is read by position, since its element may be a number and further columns may follow.
    """
    count, *lines = frame.strip().split("\n")
    rows = [[number(cell) for cell in line.split()[1:4]] for line in lines[1:]]
    if count.strip() == str(len(rows)) and all(len(r) == 3 and None not in r for r in rows):
        if len(rows) < 2:
            raise InputError("a chain needs two beads or more.")
        return np.array(rows)
    return parse_coordinates(frame) if has_coordinates(frame) else walk(parse_native(frame))


def _frames(text: str) -> list[str]:
    """Split an XYZ trajectory into its frames. Any other text is one frame.

    Blank lines are put before a frame, so that an error names the right line of the file.
    """
    lines, frames, first = text.rstrip().split("\n"), [], 0
    while first < len(lines) and re.fullmatch(r"\s*[0-9]{1,9}\s*", lines[first]):
        frames.append((first, first + 2 + int(lines[first])))
        first = frames[-1][1]
    whole = frames if first == len(lines) and len(frames) > 1 else [(0, len(lines))]
    return ["\n" * (a if len(whole) < 100 else 0) + "\n".join(lines[a:b]) for a, b in whole]


def _traces(text: str, model: int) -> list[Trace]:
    """The chains of a structure file, or else the one chain of a list of points or of steps."""
    if chains := parse_traces(text, model):
        return chains
    check_model(model, len(frames := _frames(text)))
    return [numbered_beads(_points(frames[model - 1]))]


def _read(source: str, model: int) -> list[Trace]:
    if source.lower() not in NATIVES and (path := structure_file(source, Path())):
        return read_chains(path, model, _traces)
    if model != 1:
        raise InputError(f"there is no model {model}.")
    if source.lower() not in NATIVES and re.search(r"[\d./\\]|^[^RLUDFB\s]", source.upper()):
        names = " and ".join(NATIVES)
        raise InputError(
            f"{source!r:.200} is no file, no PDB id, no steps, and neither of {names}."
        )
    return [numbered_beads(walk(NATIVES.get(source.lower()) or parse_steps(source)))]


def _lassos(chain: Trace) -> Iterator[dict[str, Any]]:
    for loop in disulfides(chain).tolist():
        piercings = find_piercings(chain.points, *loop)
        yield {
            "loop": [chain.numbers[bead] for bead in loop],
            "piercings": [chain.numbers[bead] for bead, _ in piercings],
            "loop_labels": [chain.labels[bead] for bead in loop],
            "piercing_labels": [chain.labels[bead] for bead, _ in piercings],
            "directions": [sign for _, sign in piercings],
            "class": lasso_class(piercings, loop[0]),
        }


def _describe(chain: Trace, closure: str, closures: int) -> dict[str, Any]:
    knot, bonds = find_knot(chain.points, closure, closures), chain.bonds
    core = knot.core
    return {
        "chain": chain.name,
        "residues": len(chain.points),
        "knot": knot.name,
        "core": core and [chain.numbers[bead] for bead in core],
        "core_labels": core and [chain.labels[bead] for bead in core],
        "depth": core and [core[0], len(chain.points) - 1 - core[1]],
        "closure": closure,
        "alexander": knot.polynomial and list(knot.polynomial),
        "shares": knot.shares,
        "lassos": list(_lassos(chain)),
        "breaks": [
            {"between": chain.labels[k : k + 2], "distance": round(float(bonds[k]), 2)}
            for k in chain.breaks
        ],
    }


def find_topology(
    source: str | os.PathLike[str], chain: str | None, closure: str, closures: int, model: int
) -> dict[str, Any]:
    closure = closure.strip().lower().replace("center", "centre")
    if closure not in CLOSURES:
        raise InputError(f"there is no closure {closure!r:.60}. {suggest(closure, CLOSURES)}")
    if not (least := int(closure == "random")) <= closures <= MAX_CLOSURES:
        raise InputError(f"closures should be from {least} to {MAX_CLOSURES:,}, not {closures}.")
    chosen = named_chains(_read(os.fspath(source), model), chain)
    return {"chains": [_describe(each, closure, closures) for each in chosen]}


def break_warnings(topology: dict[str, Any]) -> list[str]:
    return [
        f"Chain {chain['chain']!r} is broken between {' and '.join(gap['between'])}, which are "
        f"{gap['distance']:g} apart. A straight line bridges the gap, and may make or lose a knot "
        "or a lasso."
        for chain in topology["chains"]
        for gap in chain["breaks"]
    ]


def topology_lines(topology: Mapping[str, Any]) -> Iterator[str]:
    rows = [
        {
            "chain": chain["chain"] or "(blank)",
            "residues": chain["residues"],
            "knot": chain["knot"],
            "core": joined_or_none(chain["core_labels"], " to "),
            "depth": joined_or_none(chain["depth"], " and "),
            "breaks": len(chain["breaks"]),
            "random closures": ", ".join(
                f"{name} {share:.0%}" for name, share in [*chain["shares"].items()][:SHOWN_SHARES]
            ),
        }
        for chain in topology["chains"]
    ]
    yield from aligned_lines(rows)
    yield _CLOSURES[topology["chains"][0]["closure"]]
    loops = [
        {
            "chain": chain["chain"] or "(blank)",
            "disulfide loop": joined_or_none(lasso["loop_labels"], " to "),
            "lasso": lasso["class"],
            "pierced after": joined_or_none(lasso["piercing_labels"], ", "),
        }
        for chain in topology["chains"]
        for lasso in chain["lassos"]
    ]
    yield from ("", *aligned_lines(loops)) if loops else ()
