"""The two engines define the same functions, which all moves and samplers are written in.

An engine knows what is on a site, holds the trial conformation, and scores it. The lockstep engine
scans the whole chain for that, in all lanes at once. The occupancy engine has a table of each
chain's sites, so that a move costs in proportion to the beads that it moves. They give the same
bits.

A twin imports the lockstep functions from here. `with_table` compiles it with the others instead.
"""

from gpu_fold.backends.cpu.one_lane import OneLane
from gpu_fold.families.lattice.twins.lockstep.chain import Chain, enter_chain, new_chain
from gpu_fold.families.lattice.twins.lockstep.scoring import (
    count_gains,
    local_gain,
    trial_gain,
    worth_scoring,
)
from gpu_fold.families.lattice.twins.lockstep.sites import (
    clear_of,
    count_contacts,
    four_sites,
    occupants,
    own_hydrophobic,
    vacant,
)
from gpu_fold.families.lattice.twins.lockstep.trials import (
    fill_jump,
    fill_pull,
    fill_splice,
    keep_jump,
    keep_trial,
    open_rigid_trial,
    open_trial,
)
from gpu_fold.families.lattice.twins.occupancy import chain, scoring, sites, trials

__all__ = [
    "Chain",
    "clear_of",
    "count_contacts",
    "count_gains",
    "enter_chain",
    "fill_jump",
    "fill_pull",
    "fill_splice",
    "four_sites",
    "keep_jump",
    "keep_trial",
    "local_gain",
    "new_chain",
    "occupants",
    "open_rigid_trial",
    "open_trial",
    "own_hydrophobic",
    "trial_gain",
    "vacant",
    "worth_scoring",
]

_OCCUPANCY = vars(chain) | vars(scoring) | vars(sites) | vars(trials)
with_table = OneLane({globals()[name]: _OCCUPANCY[name] for name in __all__}).kernel
