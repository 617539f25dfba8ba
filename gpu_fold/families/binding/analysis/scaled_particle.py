"""Scaled-particle theory of how crowders shift a binding free energy, in kT.

The equations are those of Bhattacharya (2014), chapter 3.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.binding.analysis.effective_radii import shape_of
from gpu_fold.families.binding.model.crowd import Species
from gpu_fold.results import Estimate
from gpu_fold.structure.native import Points

# The coefficient kappa of the attractive shift, as the thesis fitted it for pKID and KIX, and the
# radius of the crowders in that fit. Both are in ångströms.
KAPPA, KAPPA_RADIUS = 3.15, 9


def cavity_energy(radius: float, crowder: float, fraction: float) -> float:
    """The free energy of a spherical cavity among hard spheres (equation 3.5)."""
    y, dense = radius / crowder, fraction / (1 - fraction)
    powers = (3 * y + 3 * y**2 + y**3) * dense + (4.5 * y**2 + 3 * y**3) * dense**2
    return float(powers + 3 * y**3 * dense**3 - np.log1p(-fraction))


class Sizes(NamedTuple):
    """The effective radii of the partners and of the complex, and the area that binding adds."""

    first: float
    second: float
    both: float
    area_change: float


class Shift(NamedTuple):
    """The parts of a shift of the binding free energy.

    `exposure` is the attractive part for a kappa of 1, and `slope` is the exposure per kT of the
    crowders' attraction.
    """

    repulsive: float
    exposure: float
    slope: float

    def total(self, kappa: float) -> float:
        return self.repulsive + kappa * self.exposure


@dataclass(frozen=True, eq=False)
class Theory:
    """The theory for an `ensemble` of structures, whose first `split` residues are one partner."""

    ensemble: Sequence[Points]
    radii: NDArray[np.float64]
    split: int
    boltzmann: bool = False
    _known: dict[float, Sizes] = field(default_factory=dict)

    def sizes(self, crowder: float) -> Sizes:
        if crowder not in self._known:
            parts = slice(self.split), slice(self.split, None), slice(None)
            shapes = [
                [
                    shape_of(points[part], self.radii[part], crowder, self.boltzmann)
                    for part in parts
                ]
                for points in self.ensemble
            ]
            radii, areas = np.mean(shapes, axis=0).T
            self._known[crowder] = Sizes(*np.append(radii, areas @ [-1, -1, 1]).tolist())
        return self._known[crowder]

    def shift(self, species: Sequence[Species]) -> Shift:
        """The shift by equations 3.1 and 4.9. In a mixture each kind counts by its share (3.11)."""
        total, sums = sum(each.fraction for each in species), np.zeros(3)
        for crowder, fraction, attraction in species if total else ():
            *radii, area_change = self.sizes(crowder)
            first, second, both = (cavity_energy(radius, crowder, total) for radius in radii)
            slope = -area_change * total / crowder**3
            sums += fraction / total * np.array([both - first - second, slope * attraction, slope])
        return Shift(*sums.tolist())


def fit_kappa(
    exposures: NDArray[np.float64],
    excesses: NDArray[np.float64],
    errors: NDArray[np.float64],
    common_error: float = 0,
) -> Estimate:
    """Fit kappa by least squares to the `excesses` of measured shifts over their repulsive parts.

    Unless all `errors` are known, the shifts have equal weights and the error is from their
    scatter.
    """
    known = bool((errors > 0).all())
    weights = exposures / errors**2 if known else exposures
    weights = weights / (weights @ exposures)
    kappa = float(weights @ excesses)
    if not known:
        spare = len(excesses) - 1 or np.nan
        errors = np.sqrt(((excesses - kappa * exposures) ** 2).sum() / spare)
    return Estimate(
        kappa, float(np.hypot(np.hypot.reduce(weights * errors), common_error * weights.sum()))
    )
