"""What the product chooses for a C-alpha model: its sampler, and the pilot for its ladder."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_fold.families.calpha.model.starts import native_fits
from gpu_fold.families.calpha.model.system import BeadSystem
from gpu_fold.family import Pilot

# For the Elastic Folder Model (True) and the Gō model (False): the ends of the pilot's first
# ladder, and the limits of any chosen one, within which the default time step is safe.
WIDE = {True: (0.2, 2), False: (0.6, 1.6)}
LIMITS = {True: (0.2, 2), False: (0.2, 2.5)}
# The steps of a pilot, for each replica and each bead: at first, and at most.
PILOT_STEPS, MOST_PILOT_STEPS, PILOT_REPEATS = 1000, 8000, 4


def choose_sampler(system: BeadSystem, keys: Mapping[str, Any]) -> dict[str, Any]:
    """A stretched elastic chain falls into traps that no safe temperature frees it from."""
    native = system.terms.elastic and native_fits(system)
    return {"kind": "replica-exchange"} | ({"start": "native"} if native else {})


def ladder_pilot(section: Any, system: BeadSystem) -> Pilot:
    """The first ladder suits the heat capacity of the vibrations, which grows with the beads."""
    coldest, warmest = WIDE[system.terms.elastic]
    rungs = math.ceil(math.sqrt(system.beads) * math.log(warmest / coldest)) + 2
    wide = sorted({float(f"{each:.3g}") for each in np.geomspace(coldest, warmest, rungs)})
    shared = "time_step", "friction", "start"
    motion = {key: value for key in shared if (value := getattr(section, key))}
    keys = {"kind": "replica-exchange", "temperatures": wide, "saved_trajectories": 0, **motion}
    return Pilot(
        keys=keys | {"steps": PILOT_STEPS * system.beads},
        most_steps=MOST_PILOT_STEPS * system.beads,
        repeats=PILOT_REPEATS,
        limits=LIMITS[system.terms.elastic],
        covers=[*filter(None, [section.working_temperature])],
        fallback=wide,
    )
