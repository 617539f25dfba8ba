"""The [model] and [sampler] sections of the three-letter backbone, and the job built from them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from gpu_fold.backends.layout import MAX_RUNGS
from gpu_fold.errors import InputError
from gpu_fold.families.backbone.model import chain as backbone
from gpu_fold.families.backbone.model.chain import BackboneChain
from gpu_fold.families.backbone.samplers.ladder import BackboneJob
from gpu_fold.families.backbone.samples import TORSION_MOVE_NAMES
from gpu_fold.keys.fields import Section, Text, Whole, at_key
from gpu_fold.keys.files import read_named_file
from gpu_fold.keys.moves import Moves, ordered_weights
from gpu_fold.keys.precision import LengthKeys
from gpu_fold.keys.replica_exchange import KeptKeys, Start
from gpu_fold.keys.temperatures import Temperature, Temperatures, read_temperatures
from gpu_fold.readers.sequences import (
    parse_sequence,
)

# At this temperature A1 has an alpha content of 12, as in Henning (2015), who gives no temperature.
WORKING_TEMPERATURE = 0.43
LADDER = (0.43, 0.47, 0.52, 0.58)
COLDEST, WARMEST = 0.1, 10
SWAP_INTERVAL = 100
# A kernel launch makes whole rounds of `swap_interval` steps, so a round must be short.
MAX_SWAP_INTERVAL = 10_000
TORSION_MOVES = {"pivot": 30, "nudge": 40, "crank": 30}


class Backbone(Section):
    """A continuous backbone of the letters h (hydrophobic), p (polar) and t (turn).

    `sequence` is letters, run-length form, a built-in name (N1, P1 to P9, A1) or a file.
    """

    kind: Literal["backbone"] = "backbone"
    sequence: Text

    def _system(self, environment: Any, folder: Path) -> BackboneChain:
        with at_key("model", "sequence"):
            read = read_named_file(self.sequence, folder, parse_backbone)
            return BackboneChain(read or parse_backbone(self.sequence))


class SimulatedTempering(KeptKeys, LengthKeys):
    """Simulated tempering of a backbone, with `steps` attempts for each walker.

    A repeat has a walker for each of the `temperatures`, and tunes their weights as it goes. Every
    `swap_interval` steps each walker is sampled, and tries a neighbouring temperature.
    """

    kind: Literal["simulated-tempering"] = "simulated-tempering"
    temperatures: Temperatures | None = None
    moves: Moves | None = None
    swap_interval: Whole | None = Field(default=None, ge=1, le=10**9)
    working_temperature: Temperature | None = None
    start: Start | None = None


def backbone_job(
    section: Any, chain: BackboneChain, seed: int, repeats: int, folder: Path
) -> BackboneJob:
    """The job for a `ReplicaExchange` or `SimulatedTempering` section."""
    ladder = read_temperatures(section.temperatures, folder, MAX_RUNGS) or LADDER
    interval = section.swap_interval or SWAP_INTERVAL
    working = section.working_temperature or min(max(WORKING_TEMPERATURE, ladder[0]), ladder[-1])
    with at_key("sampler", "temperatures"):
        if not COLDEST <= ladder[0] <= ladder[-1] <= WARMEST:
            raise InputError(f"those of a backbone lie from {COLDEST} to {WARMEST}.")
    with at_key("sampler", "swap_interval"):
        if interval > MAX_SWAP_INTERVAL:
            raise InputError(f"that of a backbone is at most {MAX_SWAP_INTERVAL:,}.")
    with at_key("sampler", "working_temperature"):
        if not ladder[0] <= working <= ladder[-1]:
            raise InputError(f"it lies outside the ladder, {ladder[0]:g} to {ladder[-1]:g}.")
    return BackboneJob(
        chain=chain,
        temperatures=ladder,
        tempering=isinstance(section, SimulatedTempering),
        opposed=section.start != "unfolded",
        steps=-(-section.steps // interval) * interval,
        interval=interval,
        move_weights=_torsion_weights(section.moves),
        seed=seed,
        repeats=repeats,
        keep=section.keep_conformations,
        working_temperature=working,
    )


def parse_backbone(text: str) -> str:
    """Read a sequence of h, p and t in either case, or the name of a built-in one."""
    if named := backbone.SEQUENCES.get(text.strip().upper()):
        return named
    if re.fullmatch(r"[^HPT\d]\d+", text.strip().upper()):
        raise InputError(
            f"{text!r:.60} is no built-in name. Choose from: {', '.join(backbone.SEQUENCES)}."
        )
    sequence = parse_sequence(text, "HPT").lower()
    if not backbone.MIN_RESIDUES <= len(sequence) <= backbone.MAX_RESIDUES:
        limits = f"{backbone.MIN_RESIDUES} to {backbone.MAX_RESIDUES}"
        raise InputError(f"a backbone has {limits} residues, not {len(sequence):,}.")
    return sequence


def _torsion_weights(moves: Mapping[str, float] | None) -> tuple[float, ...]:
    given = TORSION_MOVES if moves is None else moves
    return tuple(ordered_weights(given, TORSION_MOVE_NAMES, ("pivot", "nudge")).values())
