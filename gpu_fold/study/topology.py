"""The knots and lassos of whatever a user names: steps, a built-in native, a file or an id."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpu_fold.analysis.lassos import find_piercings, lasso_class
from gpu_fold.analysis.topology import find_knot
from gpu_fold.errors import InputError, suggest
from gpu_fold.io.backbones import Backbone, numbered_beads
from gpu_fold.io.natives import parse_steps
from gpu_fold.io.proteins import disulfides
from gpu_fold.models.go import NATIVES
from gpu_fold.models.lattice import walk
from gpu_fold.study.natives import named_chains, read_chains, structure_file

CLOSURES = ("centre", "random")
MAX_CLOSURES = 100_000


def _read(source: str, model: int) -> list[Backbone]:
    if source.lower() not in NATIVES and (path := structure_file(source, Path())):
        return read_chains(path, model)
    if model != 1:
        raise InputError(f"there is no model {model}.")
    if source.lower() not in NATIVES and re.search(r"[\d./\\]|^[^RLUDFB\s]", source.upper()):
        names = " and ".join(NATIVES)
        raise InputError(
            f"{source!r:.200} is no file, no PDB id, no steps, and neither of {names}."
        )
    return [numbered_beads(walk(NATIVES.get(source.lower()) or parse_steps(source)))]


def _lassos(chain: Backbone) -> Iterator[dict[str, Any]]:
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


def _describe(chain: Backbone, closure: str, closures: int) -> dict[str, Any]:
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
