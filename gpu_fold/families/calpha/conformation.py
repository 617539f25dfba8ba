"""A conformation of a C-alpha model, as results return it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.conformation import Conformation

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class BeadConformation:
    """C-alpha atoms `[residue, 3]` in ångströms. `labels` are the author's residue numbers.

    In a complex, `later_chains` has the name of each further chain, under its first residue.
    """

    energy: float
    sequence: str
    coordinates: NDArray[np.float64] = field(repr=False)
    chain: str = field(repr=False)
    labels: Sequence[str] = field(repr=False)
    hydrophobic: NDArray[np.bool_] = field(repr=False)
    bridges: NDArray[np.int64] = field(repr=False)
    later_chains: Mapping[int, str] = field(default_factory=dict, repr=False)

    _repr_html_ = Conformation._repr_html_
