"""The chains that a user names, by a file, a built-in name or an entry id; and their natives."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from gpu_fold.errors import InputError
from gpu_fold.io import proteins
from gpu_fold.io.backbones import Backbone, parse_backbones
from gpu_fold.io.entries import entry_file, is_entry_id
from gpu_fold.io.text import read_text
from gpu_fold.models.contact_map import shadow_contacts
from gpu_fold.models.native import MAX_RESIDUES, MIN_RESIDUES, Native
from gpu_fold.study.fields import KeyedError, at_key
from gpu_fold.study.files import find_file

MAX_STRUCTURE_BYTES = 512 << 20
BUILT_IN = {
    name: Path(__file__).with_name("examples") / f"{name}.pdb"
    for name in ("mini-lasso", "mini-complex")
}
# No two C-alpha atoms of a protein come nearer, even across a cis peptide.
NEAREST = 2.5


def structure_file(source: str, folder: Path) -> Path | None:
    found = BUILT_IN.get(source.lower()) or find_file(source, folder)
    return found or (entry_file(source) if is_entry_id(source) else None)


def read_chains(path: Path, model: int) -> list[Backbone]:
    text = read_text(path, MAX_STRUCTURE_BYTES)
    try:
        return parse_backbones(text, model)
    except InputError as error:
        error.args = (f"in {path}, {error}",)
        raise


def named_chains(chains: list[Backbone], name: str | None) -> list[Backbone]:
    if chosen := [each for each in chains if name is None or each.name == name.strip()]:
        return chosen
    names = ", ".join(repr(each.name) for each in chains)
    raise InputError(f"there is no protein chain {name!r:.60}. Choose from: {names}.")


def protein_chains(source: str, folder: Path, model: int) -> list[Backbone]:
    if not (path := structure_file(source, folder)):
        raise InputError(f"{source!r:.200} is no file, no PDB id, and not {' or '.join(BUILT_IN)}.")
    if not (chains := read_chains(path, model))[0].residues:
        raise InputError(f"{path} is no PDB or mmCIF file, and so names no residues.")
    return chains


def bead_of(labels: Any, label: str) -> int:
    if label.upper() not in labels:
        raise InputError(
            f"there is no residue {label:.20}. They run from {labels[0]} to {labels[-1]}."
        )
    return int(labels.index(label.upper()))


def _within(chain: Backbone, ends: tuple[str, ...]) -> Backbone:
    first, last = (bead_of(chain.labels, label) for label in ends)
    if first > last:
        raise InputError(f"residue {ends[0]} comes after {ends[1]}.")
    return proteins.piece(chain, first, last + 1)


def _check(native: Native, fewest: int) -> None:
    if not fewest <= native.beads <= MAX_RESIDUES:
        raise InputError(
            f"chain {native.chain!r} has {native.beads:,} residues, and a model takes "
            f"{fewest} to {MAX_RESIDUES:,}. Choose others by chain or residues."
        )
    pairs = np.transpose(np.triu_indices(native.beads, 1))
    pairs = pairs[native.known[pairs].all(axis=1)]
    if (lengths := native.distances(pairs)).min(initial=np.inf) < NEAREST:
        names = " and ".join(native.labels[bead] for bead in pairs[lengths.argmin()])
        raise InputError(
            f"residues {names} are {lengths.min():.2f} apart. Is the file in ångströms?"
        )


def unbroken(chain: Backbone, breaks: str, fewest: int = 1) -> Native:
    """Errors name the keys of a model."""
    if len(chain.breaks) and breaks == "refuse":
        more = f", and has {len(chain.breaks):,} breaks in all" * (len(chain.breaks) > 1)
        raise KeyedError(
            "breaks",
            f"chain {chain.name!r} {chain.describe_break(chain.breaks[0])}{more}. Set this to "
            '"fill" or "longest", or choose residues without a break.',
        )
    with at_key("structure"):
        native = proteins.with_gaps(proteins.longest_piece(chain) if breaks == "longest" else chain)
        _check(native, fewest)
    with at_key("breaks"):
        return proteins.with_gaps_filled(native)


def chosen_piece(
    source: str,
    folder: Path,
    name: str | None = None,
    model: int = 1,
    ends: tuple[str, ...] = (),
    key: str = "structure",
) -> Backbone:
    """Errors name the keys of a model."""
    with at_key(key):
        chains = protein_chains(source, folder, model)
    with at_key("chain"):
        chain = named_chains(chains, name)[0]
    with at_key("residues"):
        return _within(chain, ends) if ends else chain


@lru_cache(maxsize=64)
def read_native(
    source: str, folder: Path, name: str | None, model: int, ends: tuple[str, ...], breaks: str
) -> Native:
    """A sweep asks for the same native at each of its points."""
    return unbroken(chosen_piece(source, folder, name, model, ends), breaks, MIN_RESIDUES)


def find_contacts(source: str | os.PathLike[str], name: str | None, model: int) -> dict[str, Any]:
    """A break keeps its missing residues' places, so that it separates those on its two sides."""
    chain = named_chains(protein_chains(os.fspath(source), Path(), model), name)[0]
    native = proteins.with_gaps(chain)
    pairs = (np.cumsum(native.known) - 1)[shadow_contacts(native)].tolist()
    return {
        "chain": chain.name,
        "residues": len(chain.points),
        "count": len(pairs),
        "contacts": [[chain.numbers[bead] for bead in pair] for pair in pairs],
        "labels": [[chain.labels[bead] for bead in pair] for pair in pairs],
        "distances": [
            round(float(np.linalg.norm(np.subtract(*chain.points[pair]))), 3) for pair in pairs
        ],
    }
