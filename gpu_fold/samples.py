"""What the samplers hand to the analysis, and what is stored. docs/format.md describes each field.

Repeat r adds to pool r mod MAX_POOLS. Pools are independent, so errors come from them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_POOLS = 32
MAX_BLOCKS = 32
MOVE_NAMES = ("kink-jump", "pull", "translate", "rebridge", "pivot", "turn")
TORSION_MOVE_NAMES = ("pivot", "nudge", "crank")
BODY_MOVE_NAMES = ("nudge", "jump", "crowder")
COUNT_NAMES = ("pairs", "wall_h", "wall_p", "weighted")
LENGTH_NAMES = ("radius_of_gyration", "end_to_end_distance")
VERDICT_NAMES = ("reduced", "unknotted", "knotted", "tangled")
# What is observed of a C-alpha chain. The last is its kinetic temperature over that of its bath.
OBSERVED_NAMES = (
    "rmsd",
    "q",
    *LENGTH_NAMES,
    "p_native",
    "lasso",
    "linking",
    "bridge_distance",
    "kinetic_ratio",
)
JOINT_NAMES = (*LENGTH_NAMES, *COUNT_NAMES[:3])
# What is summed on each rung of a peptide's ladder, and what is counted in bins.
PEPTIDE_SUMS = (
    "energy",
    "energy_squared",
    "q_aa",
    "q_n_nn",
    "radius_of_gyration",
    "open_waters",
    "open_volume",
    "near_image",
    "held",
    "foldings",
    "unfoldings",
    "basin_crossings",
)
PEPTIDE_HISTOGRAMS = ("torsions", "contacts", "structure", "water", "peptide")
TORSION_BINS, Q_BINS = 36, 25
# By their letters in DSSP.
STRUCTURE_NAMES = {
    "H": "alpha_helix",
    "G": "helix_310",
    "I": "pi_helix",
    "E": "strand",
    "B": "bridge",
    "T": "turn",
    "S": "bend",
    " ": "coil",
}


@dataclass(frozen=True)
class Kept:
    """Conformations. Each was drawn in an `ensemble`: a rung, or a class of `DensitySamples`."""

    sequence: str
    shape: NDArray[Any]  # [conformation, torsion or bond]
    repeat: NDArray[np.int64]
    step: NDArray[np.int64]
    ensemble: NDArray[np.int64]


@dataclass(frozen=True)
class KeptWalks(Kept):
    """On a lattice, with the rules that give any sequence its energy."""

    origin: NDArray[np.int16]  # [conformation, 3]
    copies: NDArray[np.int64]  # only if they are all there are: the images of each under symmetry
    dimension: int
    walls: str
    size: int
    letters: str
    hydrophobic_letters: str
    amino_acids: bool
    pair_energy: NDArray[np.float64]  # [letter, letter], of a contact that is not native
    wall_energy: NDArray[np.float64]  # [letter]
    native_contacts: NDArray[np.int64]
    native_energy: float
    # If there are classes: what a contact, and a bead at a wall, add to counts . class_strides.
    class_pairs: NDArray[np.int64]
    class_walls: NDArray[np.int64]


@dataclass(frozen=True)
class Samples:
    kept: Kept | None = field(default=None, kw_only=True)

    def arrays(self) -> dict[str, Any]:
        """As they are stored."""
        kept = (
            {f"kept_{name}": value for name, value in vars(self.kept).items()} if self.kept else {}
        )
        return {name: value for name, value in vars(self).items() if name != "kept"} | kept

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "Samples":
        own = {name: value for name, value in arrays.items() if not name.startswith("kept_")}
        kept = {name.removeprefix("kept_"): arrays[name] for name in arrays.keys() - own.keys()}
        kind = KeptWalks if "origin" in kept else Kept
        return cls(**own, kept=kind(**kept) if kept else None)


@dataclass(frozen=True)
class LatticeSamples(Samples):
    """One point's system, histogram and best conformations."""

    system: str
    dimension: int
    sequence: str
    amino_acids: bool
    hydrophobic: NDArray[np.bool_]  # [bead]
    native_contacts: NDArray[np.int64]  # [contact, 2]; none but in a Gō model
    walls: str  # "bulk", or the kind of environment
    size: int  # 0 in bulk
    binding: NDArray[np.float64]  # [count]

    knot_interval: int  # 0 if knots were not tested
    working_temperature: float
    cycle_seconds: float

    level_energy: NDArray[np.float64]  # [level]
    resolved: NDArray[np.bool_]  # [count]: whether all samples on a level agree in it

    # One entry for each cell that has samples, with sums over them.
    cell: NDArray[np.int32]  # [entry, 3]: pool, block, level
    cell_samples: NDArray[np.int64]
    cell_native: NDArray[np.int64]
    cell_counts: NDArray[np.int64]  # [entry, count]
    cell_gyration: NDArray[np.float64]
    cell_end_to_end: NDArray[np.float64]
    cell_verdicts: NDArray[np.int64]  # [entry, verdict], if knots were tested

    best_conformations: NDArray[np.int64]  # [conformation, bead, 3], lowest first
    best_energies: NDArray[np.float64]


@dataclass(frozen=True)
class LadderSamples(Samples):
    """Sums over blocks of time. The histogram is over all rungs together."""

    temperatures: NDArray[np.float64]  # [rung]
    swap_interval: int
    steps_wanted: int
    repeats_wanted: int

    repeats: NDArray[np.int64]  # [pool]
    steps: NDArray[np.int64]  # [pool]
    rounds: NDArray[np.int64]  # [pool, block]: a round gives one sample of each chain of a repeat

    swaps: NDArray[np.int64]  # [pool, block, rung]: accepted, with the rung above
    round_trips: NDArray[np.int64]  # [pool, block]
    accepted: NDArray[np.int64]  # [pool, block, rung, move]
    tried: NDArray[np.int64]  # [pool, block, rung, move]

    @property
    def energy_sums(self) -> NDArray[np.float64]:
        """`[pool, block, rung]`, over one sample for each round of each repeat."""
        raise NotImplementedError

    @property
    def attempts(self) -> int:
        return int(self.tried.sum())

    @property
    def complete(self) -> bool:
        all_there = self.repeats.sum() == self.repeats_wanted
        return bool(all_there and self.steps.min() == self.steps_wanted)


@dataclass(frozen=True)
class ExchangeSamples(LadderSamples, LatticeSamples):
    count_sums: NDArray[np.int64]  # [pool, block, rung, count]
    foldings: NDArray[np.int64]  # [pool, block]
    unfoldings: NDArray[np.int64]  # [pool, block]

    # Single samples from the first few repeats: every `thinning`th, and the last ones.
    thinning: int
    series_energy: NDArray[np.float64]  # [repeat, time, rung]
    series_gyration: NDArray[np.float64]
    recent_energy: NDArray[np.float64]

    @property
    def energy_sums(self) -> NDArray[np.float64]:
        return -(self.count_sums @ self.binding)


@dataclass(frozen=True)
class BinnedSamples(LadderSamples):
    """A level is a bin of energy. Under tempering, the rungs have unequal numbers of samples."""

    working_temperature: float
    level_width: float

    cell: NDArray[np.int32]  # [entry, 3]: pool, block, level
    cell_samples: NDArray[np.int64]
    cell_energy: NDArray[np.float64]

    rung_samples: NDArray[np.int64]  # [pool, block, rung]
    rung_energy: NDArray[np.float64]
    offers: NDArray[np.int64]  # the swaps that were tried

    @property
    def energy_sums(self) -> NDArray[np.float64]:
        """Under tempering, each rung's mean stands in for the samples that it lacks."""
        mean = self.rung_energy.sum(axis=(0, 1)) / self.rung_samples.sum(axis=(0, 1)).clip(min=1)
        lacking = (self.rounds * self.repeats[:, None])[..., None] - self.rung_samples
        return np.asarray(self.rung_energy + lacking * mean)


@dataclass(frozen=True)
class BackboneSamples(BinnedSamples):
    sequence: str
    tempering: bool
    cell_alpha: NDArray[np.int64]
    cell_beta: NDArray[np.int64]
    cell_end_to_end: NDArray[np.float64]
    cell_gyration: NDArray[np.float64]
    best_torsions: NDArray[np.int16]  # [conformation, residue, 2], lowest first


@dataclass(frozen=True)
class DensitySamples(LatticeSamples):
    """For samplers of the whole density of states. A class is a set of levels with one weight."""

    temperatures: NDArray[np.float64]  # none, if the analysis is to choose them
    level_class: NDArray[np.int64]  # [level]
    level_forms: NDArray[np.int64]  # [form, count]: counts . form is the same throughout a level
    class_energy: NDArray[np.float64]  # [class]: its one energy, or the centre of its band
    class_strides: NDArray[np.int64]  # [count]
    band_bits: int  # counts . class_strides >> band_bits is the same throughout a class
    bin_edges: NDArray[np.float64]
    joint_cell: NDArray[np.int32]  # [entry, 4]: pool, class, quantity, and bin or count
    joint_samples: NDArray[np.int64]


@dataclass(frozen=True)
class ExactCounts(DensitySamples):
    """Every conformation is one sample. There are none unless all have been counted."""

    attempts: int
    complete: bool


@dataclass(frozen=True)
class WangLandauSamples(DensitySamples):
    """The last few stages of each repeat that has run. A block of the histogram is a stage."""

    walkers: int
    merge_interval: int
    production: float
    stop_energy: float  # NaN without one
    complete: bool
    steps: int  # of one walker
    steps_wanted: int
    repeats_wanted: int

    repeat_pool: NDArray[np.int64]  # [repeat]
    class_score: NDArray[np.int64]  # [class]
    seen: NDArray[np.bool_]  # [repeat, class]
    ln_f: NDArray[np.float64]  # [repeat]
    stage_rounds: NDArray[np.int64]  # [stage]: those with samples
    ln_g: NDArray[np.float64]  # [repeat, stage, class], as it stood at the end of the stage
    visits: NDArray[np.int64]  # [repeat, stage, class]
    window_scores: NDArray[np.int64]  # [repeat, stage, window, 2]: lowest and highest
    window_samples: NDArray[np.int64]  # [repeat, stage, window]
    window_swaps: NDArray[np.int64]  # [repeat, stage, window]: with the next one
    descents: NDArray[np.int64]  # [repeat, stage]
    longest_stay: NDArray[np.int64]  # [repeat, stage], in rounds
    accepted: NDArray[np.int64]  # [move]
    tried: NDArray[np.int64]  # [move]

    @property
    def attempts(self) -> int:
        return int(self.tried.sum())


@dataclass(frozen=True)
class PassageSamples(Samples):
    """Runs that each end at a goal, or are cut off. Times are in steps after the warm-up."""

    system: str
    binding: NDArray[np.float64]  # [count]
    contacts: int  # 0 but in a Gō model
    temperature: float
    stop_energy: float  # NaN if the goal is the native state
    warm_up: int
    cycle_length: int  # 0 without a cycle
    cycle_seconds: float
    wall_factors: NDArray[np.float64]  # [stage]
    knot_interval: int
    steps_wanted: int
    runs_wanted: int
    complete: bool
    attempts: int
    accepted: int

    time: NDArray[np.int64]  # [run]
    arrived: NDArray[np.bool_]
    knot_time: NDArray[np.int64]  # [run], if knots were tested
    knotted: NDArray[np.bool_]

    # Sums over the runs that reached the end of each stage of a cycle.
    stage_samples: NDArray[np.int64]  # [pool, stage]
    stage_native: NDArray[np.int64]
    stage_counts: NDArray[np.int64]  # [pool, stage, count]


@dataclass(frozen=True)
class BeadSamples(Samples):
    """What every run of a C-alpha model has. Lengths are in ångströms, and times in tau."""

    system: str
    chain: str
    sequence: str
    labels: str  # parted by spaces
    native: NDArray[np.float64]  # [bead, 3]
    known: NDArray[np.bool_]  # [bead]: read, and not built across a break
    hydrophobic: NDArray[np.bool_]
    bridges: NDArray[np.int64]  # [bridge, 2]
    contacts: int
    loop: NDArray[np.int64]
    thread: NDArray[np.int64]
    time_step: float

    best_positions: NDArray[np.float32]  # [conformation, bead, 3], lowest first
    best_energies: NDArray[np.float64]

    frame_time: NDArray[np.float64]  # [frame]
    frame_position: NDArray[np.float32]  # [trajectory, frame, bead, 3]; NaN once it is lost
    frame_energy: NDArray[np.float64]  # [trajectory, frame]
    frame_observed: NDArray[np.float64]  # [trajectory, frame, observed]


@dataclass(frozen=True)
class FoldingSamples(BeadSamples):
    """Runs of one length. An event that did not happen has the time NaN."""

    temperature: float
    duration: float
    dwell_time: float
    start_folded: bool
    complete: bool
    attempts: int

    run_repeat: NDArray[np.int64]  # [run]
    bridge_time: NDArray[np.float64]
    lasso_time: NDArray[np.float64]
    folding_time: NDArray[np.float64]
    lost_time: NDArray[np.float64]
    through_closed: NDArray[np.bool_]
    least_rmsd: NDArray[np.float64]
    final_energy: NDArray[np.float64]
    final_observed: NDArray[np.float64]  # [run, observed]

    # Of the runs that were not lost, with `rounds` samples each.
    rounds: int
    landscape_axes: NDArray[np.int64]  # [map, 2]: which are observed
    landscape_centres: NDArray[np.float64]  # [map, 2, bin]
    landscape: NDArray[np.int64]  # [pool, failed or folded, map, bin, bin]


@dataclass(frozen=True)
class SteppedSamples(BinnedSamples):
    """A pool in which a replica blew up is left out, and its repeats count as `lost_repeats`."""

    top_level: int
    lost_repeats: int
    steps_made: int

    @property
    def attempts(self) -> int:
        return self.steps_made

    @property
    def complete(self) -> bool:
        return self.steps_made == self.steps_wanted * self.repeats_wanted * len(self.temperatures)


@dataclass(frozen=True)
class BeadLadderSamples(SteppedSamples, BeadSamples):
    cell_observed: NDArray[np.float64]  # [entry, observed]


@dataclass(frozen=True)
class BindingSamples(SteppedSamples):
    """Of a complex, whose first `receptor` beads are one partner. Energies are between the two."""

    system: str
    proteins: str  # what points must share to compare
    chains: str  # parted by tabs
    chain_of: NDArray[np.int64]  # [bead]
    receptor: int
    sequence: str
    labels: str  # parted by spaces
    native: NDArray[np.float64]  # [bead, 3]
    known: NDArray[np.bool_]
    radii: NDArray[np.float64]
    torsions: str  # empty for rigid bodies

    size: float
    species: NDArray[np.float64]  # [kind, 3]: radius, fraction and attraction
    crowders: NDArray[np.int64]  # [kind]

    best_positions: NDArray[np.float32]  # [conformation, bead, 3], lowest first
    best_energies: NDArray[np.float64]

    # Sums of the weights that undo the tether, alone and times what is observed.
    cell_weight: NDArray[np.float64]
    cell_q: NDArray[np.float64]
    cell_kinetic: NDArray[np.float64]
    cell_drms: NDArray[np.float64]  # [entry, bin], of bound samples

    event: NDArray[np.int32]  # [entry, 4]: pool, block, binding or unbinding, and depth in kT
    event_count: NDArray[np.int64]


@dataclass(frozen=True)
class OptimisationSamples(BeadSamples):
    """Each repeat is a population. Its best force field led the last ranking that it reached."""

    mutations: int  # to a cycle
    complete: bool
    attempts: int
    lost_runs: int
    tested_runs: int

    repeat: NDArray[np.int64]  # [repeat]: those that have been ranked
    success: NDArray[np.float64]  # [repeat, cycle, force field]: NaN if not reached
    deviation: NDArray[np.float64]
    accepted: NDArray[np.float64]  # the share of mutations
    best_bending: NDArray[np.float64]  # [repeat, turn]
    best_torsion: NDArray[np.float64]  # [repeat, torsion]


@dataclass(frozen=True)
class PeptideSamples(LadderSamples):
    """Of all atoms, after their equilibration. Units are Å, ps, K and kJ/mol.

    A pool in which a replica blew up is left out, and its repeats count as `lost_repeats`.
    """

    system: str
    tempered: bool  # REST2, in which only the first temperature is a true one
    working_temperature: float
    time_step: float
    lost_repeats: int
    rescues: int
    steps_made: int
    steps_planned: int

    residues: str  # parted by spaces, like the next three
    labels: str
    atom_names: str
    elements: str
    residue_of: NDArray[np.int64]  # [atom]
    native: NDArray[np.float64]  # [atom, 3]
    contacts: int
    misfolded_contacts: int  # 0 without a misfolded structure

    surroundings: str
    box: NDArray[np.float64]
    gap: float  # or a tube's diameter; else 0
    density: float
    solvent: NDArray[np.int64]  # the atoms of carbon, and the waters, sodiums and chlorides
    profile_volumes: NDArray[np.float64]  # [bin]

    offers: NDArray[np.int64]  # [pool, block, rung]
    rung_sums: NDArray[np.float64]  # [pool, block, rung, sum]
    cell: NDArray[np.int32]  # [entry, 5]: pool, block, rung, histogram, bin
    cell_samples: NDArray[np.int64]

    last_positions: NDArray[np.float32]  # [pool with samples, atom, 3], on the working rung
    last_solvent: NDArray[np.float32]  # [atom, 3], around the first of those
    frame_time: NDArray[np.float64]  # [frame]
    frame_position: NDArray[np.float32]  # [trajectory, frame, atom, 3]

    @property
    def working_rung(self) -> int:
        return int(np.abs(self.temperatures - self.working_temperature).argmin())

    @property
    def energy_sums(self) -> NDArray[np.float64]:
        return self.rung_sums[..., PEPTIDE_SUMS.index("energy")]

    @property
    def attempts(self) -> int:
        return self.steps_made

    @property
    def complete(self) -> bool:
        return self.steps_made == self.steps_planned
