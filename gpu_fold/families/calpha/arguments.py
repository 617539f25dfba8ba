"""The arguments of the Langevin kernel, in launch order."""

from typing import Annotated, NamedTuple

import numpy as np

from gpu_fold.backends.arguments import (
    Array,
    ConstArray,
    Float32,
    Int32,
    Rungs,
    Spectrum,
    UnsignedArray,
)
from gpu_fold.families.calpha.layout import LANDSCAPE_BINS, OBSERVED, RECORD_FIELDS, SETTINGS


class Field(NamedTuple):
    """The forces that a batch has in common. The scalars are those of `models.beads.Terms`.

    Bond, turn and torsion k start at bead k. A native twist is a cosine and a sine. The links of a
    bead list its contacts in ascending order, and its `partner` in a bridge is -1 if it has none.
    Pairs are listed up to `listed_squared`, until some bead has moved by `slack_squared`.
    A bond beyond `broken_squared` loses its trajectory.
    """

    beads: Int32
    elastic: Int32
    spring: Float32
    third: Float32
    steepest: Float32
    gap: Int32
    twelfth: Float32
    sixth: Float32
    shift: Float32
    reach_squared: Float32
    listed_squared: Float32
    slack_squared: Float32
    broken_squared: Float32
    native_length: Annotated[ConstArray, np.float32, "beads"]
    native_turn: Annotated[ConstArray, np.float32, "beads"]
    native_twist: Annotated[ConstArray, np.float32, "beads", 2]
    links: Int32
    first_link: Annotated[ConstArray, np.int32, "beads"]
    stop_link: Annotated[ConstArray, np.int32, "beads"]
    link_partner: Annotated[ConstArray, np.int32, "links"]
    link_squared: Annotated[ConstArray, np.float32, "links"]
    partner: Annotated[ConstArray, np.int32, "beads"]
    bridge_length: Annotated[ConstArray, np.float32, "beads"]
    walls: Int32
    wall_axes: Annotated[ConstArray, np.float32, 3]
    hydrophobic: Annotated[ConstArray, np.int32, "beads"]


class Trajectories(NamedTuple):
    """Velocities are half a step behind, and in units of `heat`, a slot's root of temperature.

    So a swap rescales them. `force` and `bead_energy` are those of the last sample.
    """

    chains: Int32
    position: Annotated[Array, np.float32, "chains", "beads", 3]
    velocity: Annotated[Array, np.float32, "chains", "beads", 3]
    stream: Annotated[UnsignedArray, np.int32, "chains", 4, "beads"]
    bending: Annotated[ConstArray, np.float32, "chains", "beads"]
    torsion: Annotated[ConstArray, np.float32, "chains", "beads"]
    setting: Annotated[ConstArray, np.float32, "chains", SETTINGS]
    heat: Annotated[ConstArray, np.float32, "chains"]
    force: Annotated[Array, np.float32, "chains", "beads", 3]
    bead_energy: Annotated[Array, np.float32, "chains", "beads"]
    energy: Annotated[Array, np.int32, "chains"]
    history: Annotated[Array, np.int32, "chains"]
    best_energy: Annotated[Array, np.int32, "chains"]
    best_position: Annotated[Array, np.float32, "chains", "beads", 3]


class Watch(NamedTuple):
    """What is observed, and the record of it. `folded` and `closed` are lengths in fixed point.

    An event lasts once it has held for `dwell` more rounds. Only `known` beads count in the RMSD.
    """

    reference: Annotated[ConstArray, np.float32, "beads", 3]
    known: Annotated[ConstArray, np.int32, "beads"]
    formed_squared: Float32
    corners: Int32
    loop: Annotated[ConstArray, np.int32, "corners"]
    legs: Int32
    leg_beads: Annotated[ConstArray, np.int32, "legs", 2]
    piercings: Annotated[ConstArray, np.int32, "legs"]
    folded: Int32
    closed: Int32
    dwell: Int32
    observed: Annotated[Array, np.int32, "chains", OBSERVED]
    record: Annotated[Array, np.int32, "chains", RECORD_FIELDS]
    maps: Int32
    map_axes: Annotated[ConstArray, np.int32, "maps", 2, 3]
    landscape: Annotated[Array, np.int32, "chains", "maps", LANDSCAPE_BINS, LANDSCAPE_BINS]


class Motion(NamedTuple):
    """The rounds of one launch. In each of their `steps`, a velocity decays and gets a jolt."""

    first_round: Int32
    stop_round: Int32
    steps: Int32
    time_step: Float32
    decay: Float32
    jolt: Float32


class LangevinArguments(NamedTuple):
    """Everything that the Langevin kernel takes."""

    field: Field
    chains: Trajectories
    watch: Watch
    rungs: Rungs
    records: Spectrum
    motion: Motion
