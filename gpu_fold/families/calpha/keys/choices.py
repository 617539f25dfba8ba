"""What the product chooses for a C-alpha model: its sampler, and the pilot for its ladder."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_fold.families.calpha.keys.samplers import TEMPERATURES
from gpu_fold.families.calpha.model.starts import native_fits
from gpu_fold.families.calpha.model.system import BeadSystem
from gpu_fold.family import Pilot

# The ends of the first ladder of a Gō model's pilot, and the limits of any chosen ladder.
COLD, WARM = 0.6, 1.6
LIMITS = 0.2, 2.5
# The steps of a pilot, for each replica and each bead: at first, and at most.
PILOT_STEPS, MOST_PILOT_STEPS, PILOT_REPEATS = 1000, 8000, 4


def choose_sampler(system: BeadSystem, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The Elastic Folder Model has no transition for a ladder to span, so it gets a single rung.

    It starts native, since a stretched chain may fall into a trap that it never leaves.
    """
    chosen: dict[str, Any] = {"kind": "replica-exchange"}
    if system.terms.elastic:
        chosen["temperatures"] = [keys.get("working_temperature", TEMPERATURES[True])]
        chosen |= {"start": "native"} if native_fits(system) else {}
    return chosen


def ladder_pilot(section: Any, system: BeadSystem) -> Pilot | None:
    """The first ladder suits the heat capacity of the vibrations, which grows with the beads."""
    if system.terms.elastic:
        return None
    rungs = math.ceil(math.sqrt(system.beads) * math.log(WARM / COLD)) + 2
    wide = sorted({float(f"{each:.3g}") for each in np.geomspace(COLD, WARM, rungs)})
    shared = "time_step", "friction", "start"
    motion = {key: value for key in shared if (value := getattr(section, key))}
    keys = {"kind": "replica-exchange", "temperatures": wide, "saved_trajectories": 0, **motion}
    return Pilot(
        keys=keys | {"steps": PILOT_STEPS * system.beads},
        most_steps=MOST_PILOT_STEPS * system.beads,
        repeats=PILOT_REPEATS,
        limits=LIMITS,
        covers=[*filter(None, [section.working_temperature])],
        fallback=wide,
    )
