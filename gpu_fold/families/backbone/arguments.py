"""The arguments of the backbone kernel, in launch order."""

from typing import Annotated, NamedTuple

import numpy as np

from gpu_fold.backends.arguments import (
    Array,
    ConstArray,
    Float32,
    Int32,
    Rungs,
    Schedule,
    Spectrum,
    UnsignedArray,
)
from gpu_fold.backends.layout import LOG_TABLE_BITS
from gpu_fold.families.backbone.layout import EXPONENTIAL_TERMS, SINE_TERMS, TERM_FIELDS
from gpu_fold.families.backbone.model.chain import ATOMS, GEOMETRY_ROWS


class Force(NamedTuple):
    """The backbone model's constants. The cutoffs in `repulsion` and `bond` are squared."""

    residues: Int32
    geometry: Annotated[ConstArray, np.float32, GEOMETRY_ROWS, 3]
    regions: Annotated[ConstArray, np.int16, 2, 2, 2]
    repulsion: Annotated[ConstArray, np.float32, 3, ATOMS + 1, ATOMS + 1, TERM_FIELDS]
    local: Float32
    bond: Annotated[ConstArray, np.float32, TERM_FIELDS]
    bond_squared: Float32
    turn_factor: Float32
    contact: Annotated[ConstArray, np.float32, TERM_FIELDS]
    contact_length: Float32
    sine: Annotated[ConstArray, np.float32, SINE_TERMS]
    exponential: Annotated[ConstArray, np.float32, EXPONENTIAL_TERMS]
    log_table: Annotated[ConstArray, np.int32, 1 << LOG_TABLE_BITS]


class Backbones(NamedTuple):
    """Each chain's letters and torsions, phi and psi in turn. Energies are in fixed point."""

    chains: Int32
    torsions: Int32
    kind: Annotated[ConstArray, np.int16, "residues", "chains"]
    torsion: Annotated[Array, np.int16, "torsions", "chains"]
    stream: Annotated[UnsignedArray, np.int32, 4, "chains"]
    energy: Annotated[Array, np.int32, "chains"]
    history: Annotated[Array, np.int32, "chains"]
    best_energy: Annotated[Array, np.int32, "chains"]
    best_torsion: Annotated[Array, np.int16, "torsions", "chains"]


class BackboneArguments(NamedTuple):
    """Everything that the backbone kernel takes."""

    force: Force
    chains: Backbones
    rungs: Rungs
    records: Spectrum
    schedule: Schedule
