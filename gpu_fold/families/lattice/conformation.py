"""A lattice conformation, as results return it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class Conformation:
    """A chain's sites `[bead, 3]`. Along an axis with walls they run from 0 to `size` - 1."""

    energy: float
    steps: str
    coordinates: NDArray[np.int64] = field(repr=False)
    sequence: str = field(repr=False)
    amino_acids: bool = field(repr=False)
    hydrophobic: NDArray[np.bool_] = field(repr=False)
    native_contacts: NDArray[np.int64] = field(repr=False)
    dimension: int = field(repr=False)
    walls: str = field(repr=False)
    size: int = field(repr=False)

    def _repr_html_(self: Any) -> str:
        from gpu_fold.report.notebook import conformation_html

        return conformation_html(self)
