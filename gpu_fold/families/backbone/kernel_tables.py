"""The backbone model's constants, in the form that the kernels take."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpu_fold.backends.layout import log_table
from gpu_fold.families.backbone import layout
from gpu_fold.families.backbone.arguments import Force
from gpu_fold.families.backbone.model import energy
from gpu_fold.families.backbone.model.chain import C_O, GEOMETRY, N_H, region_bounds


def _single(values: ArrayLike) -> NDArray[np.float32]:
    return np.ascontiguousarray(values, dtype=np.float32)


def describe_force(residues: int) -> Force:
    """The constants for a chain of this length.

    The series of sin(pi u / 2) / u in u^2, and of a Gaussian in d^2, start with the highest power.
    """
    odd, every = range(2 * layout.SINE_TERMS - 1, 0, -2), range(layout.EXPONENTIAL_TERMS)[::-1]
    bond = energy.BOND / (energy.BOND_LENGTH * math.sqrt(N_H * C_O)), energy.BOND_CUTOFF**2
    contact = -energy.ATTRACTION, energy.CONTACT_CUTOFF
    return Force(
        residues=np.int32(residues),
        geometry=_single(GEOMETRY),
        regions=region_bounds(),
        repulsion=_single(energy.repulsion_table()),
        local=np.float32(energy.LOCAL),
        bond=_single([*bond, energy.BOND_SLOPE, energy.BOND_OFFSET]),
        bond_squared=np.float32(energy.BOND_LENGTH**2),
        turn_factor=np.float32(energy.TURN_FACTOR),
        contact=_single([*contact, energy.CONTACT_SLOPE, energy.CONTACT_OFFSET]),
        contact_length=np.float32(energy.CONTACT_LENGTH),
        sine=_single([(-1) ** (n // 2) * (math.pi / 2) ** n / math.factorial(n) for n in odd]),
        exponential=_single([(-0.5 / 2**layout.SQUARINGS) ** n / math.factorial(n) for n in every]),
        log_table=log_table(),
    )
