"""The knots of whatever a user names: steps, a built-in native, or a file."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from gpu_fold.analysis.topology import find_knot
from gpu_fold.errors import InputError, suggest
from gpu_fold.io.backbones import Backbone, numbered_beads, parse_backbones
from gpu_fold.io.natives import parse_steps
from gpu_fold.io.text import read_text
from gpu_fold.models.go import NATIVES
from gpu_fold.models.lattice import walk
from gpu_fold.study.files import find_file

CLOSURES = ("centre", "random")
MAX_STRUCTURE_BYTES = 512 << 20
MAX_CLOSURES = 100_000


def _read(source: str, model: int) -> list[Backbone]:
    if source.lower() not in NATIVES and (path := find_file(source, Path())):
        text = read_text(path, MAX_STRUCTURE_BYTES)
        try:
            return parse_backbones(text, model)
        except InputError as error:
            raise InputError(f"in {path}, {error}") from None
    if model != 1:
        raise InputError(f"there is no model {model}.")
    if source.lower() not in NATIVES and re.search(r"[\d./\\]|^[^RLUDFB\s]", source.upper()):
        names = " and ".join(NATIVES)
        raise InputError(f"{source!r:.200} is no file, no steps, and neither of {names}.")
    return [numbered_beads(walk(NATIVES.get(source.lower()) or parse_steps(source)))]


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
        "breaks": [
            {"between": chain.labels[k : k + 2], "distance": round(float(bonds[k]), 2)}
            for k in np.flatnonzero(bonds > chain.longest_bond)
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
    chains = _read(os.fspath(source), model)
    chosen = [each for each in chains if chain is None or each.name == chain.strip()]
    if not chosen:
        names = ", ".join(repr(each.name) for each in chains)
        raise InputError(f"there is no protein chain {chain!r:.60}. Choose from: {names}.")
    return {"chains": [_describe(each, closure, closures) for each in chosen]}


def break_warnings(topology: dict[str, Any]) -> list[str]:
    return [
        f"Chain {chain['chain']!r} is broken between {' and '.join(gap['between'])}, which are "
        f"{gap['distance']:g} apart. A straight line bridges the gap, and may make or lose a knot."
        for chain in topology["chains"]
        for gap in chain["breaks"]
    ]
