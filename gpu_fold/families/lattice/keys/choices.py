"""What the product chooses for a lattice study: its sampler, and the pilot for its ladder."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_fold.families.lattice.keys.default_ladder import has_usual_ladder, usual_ladder
from gpu_fold.families.lattice.keys.moves import former_moves
from gpu_fold.families.lattice.keys.samplers import MERGE_INTERVAL, SHORT_ROUND_BEADS, WangLandau
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.enumeration.tree_size import walks_by_length
from gpu_fold.family import Pilot
from gpu_fold.keys.replica_exchange import ReplicaExchange

# An enumeration of so many walks takes about a second. No longer chain in bulk has so few.
FEW_WALKS, SHORT_BEADS = 2e7, {2: 20, 3: 14}
# A ladder does not give these estimates.
WHOLE_RANGE_ESTIMATES = {
    f"{name}_temperature" for name in ("core_formation", "adsorption", "flattening")
}
# A closed room is snug if its enclosing cube has under this many sites for each bead. In a larger
# one the native is so seldom at a wall that those levels of a population converge very slowly.
SNUG = 8
# The chains of each population fill one group of a CPU's lanes.
POPULATION_CHAINS = 32
# The steps of a pilot by Wang-Landau, for each repeat and each squared bead: at first, and at most.
WALK_STEPS, MOST_WALK_STEPS = 1000, 8000
# Few walkers go deeper for the same work, and so find the cold peaks sooner.
WALKERS, PILOT_REPEATS = 8, 4
# So short a walk finds the native of a Gō chain up to this length. A longer one is melted instead,
# on a ladder that starts folded, for so many steps of each replica and each squared bead.
FINDABLE_BEADS, MELTING_STEPS, MOST_MELTING_STEPS = 24, 200, 1600
LIMITS = 0.001, 1_000_000


def _is_snug(system: System) -> bool:
    walls = system.walls
    closed = walls and walls.shape in ("box", "sphere")
    return bool(walls and closed and walls.size**walls.dimension < SNUG * system.beads)


def choose_sampler(system: System, keys: Mapping[str, Any]) -> dict[str, Any]:
    """docs/guide/precision.md gives the reasons. benchmarks/melting_race.py tests them."""
    if "swap_interval" in keys:
        return {"kind": "replica-exchange"}
    short = system.beads <= SHORT_BEADS[system.protein.dimension]
    if (
        short
        and not {"moves", "chains", "start"} & keys.keys()
        and sum(walks_by_length(system)) <= FEW_WALKS
    ):
        return {"kind": "exact"}
    wide = WHOLE_RANGE_ESTIMATES & keys.get("precision", {}).keys()
    caged = system.protein.native is not None and _is_snug(system)
    if wide or caged or {"temperatures", "chains"} & keys.keys():
        return {"kind": "population", "chains": POPULATION_CHAINS}
    return {"kind": "replica-exchange"}


def _geometric(coldest: float, warmest: float, rungs: int) -> list[float]:
    ladder = np.geomspace(coldest, warmest, rungs).clip(*LIMITS)
    return sorted({float(f"{temperature:.3g}") for temperature in ladder})


def ladder_pilot(section: ReplicaExchange, system: System) -> Pilot | None:
    """A run of given length keeps the guess at a Gō model's ladder, wherever that guess holds."""
    protein, squared = system.protein, system.rounded_length**2
    plain = not (system.walls or system.terms) and protein.weights is None
    if plain and has_usual_ladder(protein) and not section.precision:
        return None
    unit = protein.energy_scale
    wide, moves = (
        _geometric(0.4 * unit, 1.2 * unit, 12),
        {"moves": section.moves} if section.moves else {},
    )
    if has_usual_ladder(protein) and protein.beads > FINDABLE_BEADS and system.native_fits:
        keys: dict[str, Any] = {"kind": "replica-exchange", "start": "native", "temperatures": wide}
        first, most = MELTING_STEPS * squared, MOST_MELTING_STEPS * squared
    else:
        keys = {"kind": "wang-landau", "walkers": WALKERS}
        first, most = WALK_STEPS * squared, MOST_WALK_STEPS * squared
    return Pilot(
        keys=keys | moves | {"steps": first, "knots": False},
        most_steps=most,
        repeats=PILOT_REPEATS,
        limits=LIMITS,
        covers=[*filter(None, [section.working_temperature])],
        fallback=wide,
    )


def former_defaults(section: Any, system: System) -> dict[str, Any]:
    former: dict[str, Any] = {"start": "unfolded"} | former_moves(system)
    if isinstance(section, WangLandau) and system.beads > SHORT_ROUND_BEADS:
        former["merge_interval"] = MERGE_INTERVAL
    on_ladder = isinstance(section, ReplicaExchange) and has_usual_ladder(system.protein)
    return former | ({"temperatures": [*usual_ladder(system.protein)]} if on_ladder else {})
