"""A conformation of a backbone, as results return it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.conformation import Conformation

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class BackboneConformation:
    """phi and psi `[residue, 2]` in degrees, and atoms `[residue, 7, 3]` in ångströms.

    The atoms are N, H, CA, HA, C, O, and CB or in t a second HA.
    """

    energy: float
    sequence: str
    alpha: int
    beta: int
    terms: Mapping[str, float] = field(repr=False)
    torsions: NDArray[np.float64] = field(repr=False)
    coordinates: NDArray[np.float64] = field(repr=False)

    _repr_html_ = Conformation._repr_html_
