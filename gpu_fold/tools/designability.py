"""The ground states of every HP sequence of a length, and the designability of each fold.

A sequence is designing if it has a single ground state, and the designability of a fold is the
number of sequences that design it (Li, Helling, Tang and Wingreen 1996).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from gpu_fold.backends.base import Backend
from gpu_fold.errors import InputError
from gpu_fold.families.lattice.keys.models import Dimension
from gpu_fold.families.lattice.layout import MAX_ODD_BEADS
from gpu_fold.families.lattice.model.contact_maps import ContactMaps, contact_maps
from gpu_fold.families.lattice.model.geometry import MIN_BEADS, STEPS
from gpu_fold.families.lattice.model.protein import common_unit, most_contacts, simplest
from gpu_fold.families.lattice.samplers.sequence_space import (
    LAUNCH_MAPS,
    NO_SCORE,
    SequenceBatch,
    SequenceSpace,
)
from gpu_fold.keys.fields import KeyedError, Section, Strength, Whole, as_list
from gpu_fold.results import Table
from gpu_fold.runner.choose_backend import choose_backend
from gpu_fold.runner.options import RunOptions
from gpu_fold.runner.progress import Progress
from gpu_fold.storage.durable import make_folder
from gpu_fold.storage.tables import json_rows, write_beside_others

# Over all conformations, one more bead would take hours and overflow a degeneracy of 32 bits.
MAX_BEADS = {2: 23, 3: 16}
# The table of sequences has every one up to this length, and beyond it only the designing ones.
LISTED_BEADS = 22
SHOWN_FOLDS = 10


def _energies(value: Any) -> list[Any]:
    given = value.replace(",", " ").split() if isinstance(value, str) else as_list(value)
    if len(given) != 3:
        raise InputError("give three numbers: for an H-H, an H-P and a P-P contact.")
    return given


class Request(Section):
    """`energies` are those of an H-H, an H-P and a P-P contact."""

    length: Whole = Field(ge=MIN_BEADS, le=2 * MAX_ODD_BEADS + 1)
    dimension: Dimension
    compact: bool
    energies: Annotated[Sequence[Strength], BeforeValidator(_energies)]


@dataclass(frozen=True)
class Designability:
    """docs/models/design.md lists the columns of the two tables."""

    length: int
    dimension: int
    compact: bool
    energies: Sequence[float]
    conformations: int
    contact_maps: int
    designing_sequences: int
    sequences: Table = field(repr=False)
    folds: Table = field(repr=False)


def _spelt(codes: NDArray[Any], letters: str) -> NDArray[np.str_]:
    """The text of each row of `codes`, which are places among the `letters`."""
    spelt = np.array([*map(ord, letters)], dtype=np.uint32)[codes]
    return np.ascontiguousarray(spelt).view(f"U{codes.shape[1]}")[:, 0]


def _scores(request: Request) -> tuple[tuple[int, int, int], Fraction]:
    """Minus the energies as whole numbers, and their unit."""
    energies = [simplest(energy) for energy in request.energies]
    unit = common_unit(energies)
    hh, hp, pp = (int(-energy / unit) for energy in energies)
    if (
        2 * max(map(abs, (hh, hp, pp))) * most_contacts(request.length, request.dimension)
        >= -NO_SCORE
    ):
        raise KeyedError("energies", "they have too many digits. Round them.")
    return (hh, hp, pp), unit


def _grounds(space: SequenceSpace, backend: Backend, progress: Progress) -> Table:
    batch, blocks = SequenceBatch(space.pools, backend), []
    for block in range(batch.blocks):
        batch.begin(block)
        for first in range(0, space.steps, LAUNCH_MAPS):
            batch.advance(min(first + LAUNCH_MAPS, space.steps))
        found = batch.found()
        kept = (found["degeneracy"] == 1) | (space.beads <= LISTED_BEADS)
        blocks.append({name: values[kept] for name, values in found.items()})
        if (block + 1) % max(batch.blocks // 8, 4) == 0:
            progress.say(f"Scored {(block + 1) / batch.blocks:.0%} of the sequences.")
    order = np.concatenate([block["sequence"] for block in blocks]).argsort()
    return {name: np.concatenate([block[name] for block in blocks])[order] for name in blocks[0]}


def _tables(maps: ContactMaps, found: Table, unit: Fraction) -> tuple[Table, Table]:
    """The sequences and the folds. A fold is a conformation that no other shares its map with."""
    designing, beads = found["degeneracy"] == 1, maps.shape.shape[1] + 1
    designs = np.bincount(found["fold"][designing], minlength=len(maps.shape))
    order = np.flatnonzero(maps.conformations == 1)
    order = order[np.argsort(-designs[order], kind="stable")]
    number = np.full(len(designs), -1, dtype=np.int32)
    number[order] = range(len(order))
    highest, runner_up = found["highest"].astype(np.int64), found["runner_up"]
    gap = (highest - runner_up) * unit.numerator / unit.denominator
    gap[runner_up == NO_SCORE] = np.nan
    bits = found["sequence"].astype(">u4")[:, None].view(np.uint8)
    sequences = {
        "sequence": _spelt(np.unpackbits(bits, axis=1)[:, -beads:], "PH"),
        "ground_energy": -highest * unit.numerator / unit.denominator,
        "degeneracy": found["degeneracy"],
        "gap": gap,
        "fold": np.where(designing, number[found["fold"]], -1),
    }
    gaps = np.bincount(found["fold"][designing], gap[designing], len(designs))[order]
    return sequences, {
        "fold": np.arange(len(order)),
        "steps": _spelt(maps.shape[order], "".join(STEPS)),
        "contacts": maps.contacts[order],
        "designability": designs[order],
        "mean_gap": np.where(designs[order], gaps / designs[order].clip(min=1), np.nan),
    }


def find_designability(
    request: Request, options: RunOptions, progress: Progress, output: Path | None
) -> Designability:
    beads, dimension = request.length, request.dimension
    if beads > MAX_BEADS[dimension] and not request.compact:
        raise KeyedError(
            "length",
            f"all conformations are counted for up to {MAX_BEADS[dimension]} beads in {dimension} "
            "dimensions. For a longer chain, take only the compact ones.",
        )
    scores, unit = _scores(request)
    if output:
        make_folder(output)
    backend, _ = choose_backend(options.backend, options.threads, progress)
    progress.say("Finding the contact maps (a first run also compiles).")
    maps = contact_maps(beads, dimension, request.compact)
    progress.say(f"Scoring {1 << beads:,} sequences on {len(maps.shape):,} contact maps.")
    sequences, folds = _tables(maps, _grounds(SequenceSpace(maps, scores), backend, progress), unit)
    if output:
        write_beside_others(folds, output / "folds.csv")
        write_beside_others(sequences, output / "sequences.csv")
    return Designability(
        **request.model_dump(),
        conformations=int(maps.conformations.sum(dtype=np.int64)),
        contact_maps=len(maps.shape),
        designing_sequences=int(folds["designability"].sum()),
        sequences=sequences,
        folds=folds,
    )


def designability_summary(found: Designability) -> dict[str, Any]:
    designed = int(np.count_nonzero(found.folds["designability"]))
    first = {name: values[: min(designed, SHOWN_FOLDS)] for name, values in found.folds.items()}
    facts = {name: value for name, value in vars(found).items() if not isinstance(value, dict)}
    counts = {"sequences": 1 << found.length, "designable_folds": designed}
    return facts | counts | {"most_designable": json_rows(first)}


def designability_lines(summary: dict[str, Any]) -> Iterator[str]:
    yield (
        "{length} beads have {conformations:,} {kind}conformations in {dimension} dimensions, with "
        "{contact_maps:,} contact maps. Of the {sequences:,} HP sequences, {designing_sequences:,} "
        "have a single ground state. They design {designable_folds:,} folds."
    ).format(**summary, kind="compact " * summary["compact"])
    for fold in summary["most_designable"]:
        yield f"{fold['steps']}  {fold['designability']:,} sequences, {fold['contacts']} contacts"
