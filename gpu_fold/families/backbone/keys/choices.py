"""What the product chooses for a backbone: its sampler, and the pilot for its ladder."""

from typing import Any

from gpu_fold.families.backbone.keys.sections import WORKING_TEMPERATURE
from gpu_fold.families.backbone.model.chain import BackboneChain
from gpu_fold.family import Pilot

# The model's energies are fixed, and the built-in sequences melt well within this ladder.
WIDE_LADDER = (0.36, 0.4, 0.44, 0.49, 0.55, 0.63, 0.73, 0.85)
LIMITS = 0.3, 1.2
# The steps of a pilot, for each replica and each residue: at first, and at most.
PILOT_STEPS, MOST_PILOT_STEPS, PILOT_REPEATS = 2000, 16_000, 4


def ladder_pilot(section: Any, chain: BackboneChain) -> Pilot | None:
    """A run of given length keeps the default ladder."""
    if not section.precision:
        return None
    residues, moves = len(chain.sequence), {"moves": section.moves} if section.moves else {}
    keys = {"kind": "replica-exchange", "temperatures": [*WIDE_LADDER], **moves}
    return Pilot(
        keys=keys | {"steps": PILOT_STEPS * residues},
        most_steps=MOST_PILOT_STEPS * residues,
        repeats=PILOT_REPEATS,
        limits=LIMITS,
        covers=[section.working_temperature or WORKING_TEMPERATURE],
        fallback=WIDE_LADDER,
    )
