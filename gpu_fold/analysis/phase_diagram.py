"""Reweighting to other wall strengths, from the joint density of the contact counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.density import Density
from gpu_fold.analysis.wham import normalise
from gpu_fold.errors import InputError
from gpu_fold.results import Table

TEMPERATURES, STRENGTHS = 48, 41
MIN_EFFECTIVE_SAMPLES = 1000
MAX_RELATIVE_ERROR = 0.2
_AVERAGES = ("pairs", "wall_h", "wall_p", "radius_of_gyration")


@dataclass(frozen=True)
class Reweighting:
    """`samples_l` is infinite on every level if the density is exact."""

    density: Density
    samples_l: NDArray[np.float64]

    @property
    def possible(self) -> bool:
        return {"wall_h", "wall_p"} <= set(self.density.count_l)

    def at(self, temperatures: NDArray[np.float64], attract_h: float, attract_p: float) -> Table:
        """A row is supported if it rests on enough samples, and the repeats agree on its C_V."""
        if not self.possible:
            raise InputError("these samples do not keep the wall contacts of H and P beads apart.")
        density = self.density
        change_h, change_p = np.array([attract_h, attract_p]) - density.binding[1:3]
        energy = density.energy_l - change_h * density.count_l["wall_h"]
        energy -= change_p * density.count_l["wall_p"]
        # Each other estimate is the whole one times a ratio, which spares its own exponentials.
        ratio_rl = np.exp(density.ln_g_rl - density.ln_g_rl[0])
        p_lt = normalise(density.ln_g_rl[0] - energy / temperatures[:, None])[0].T
        centre = energy @ p_lt
        deviation = energy[:, None] - centre
        with np.errstate(divide="ignore", invalid="ignore"):
            total = ratio_rl @ p_lt
            shift = ratio_rl @ (p_lt * deviation) / total
            variance = ratio_rl @ (p_lt * deviation**2) / total - shift**2
            means = {name: ratio_rl * density.mean_rl[name] @ p_lt / total for name in _AVERAGES}
            effective = 1 / (1 / self.samples_l @ p_lt**2)  # Kish (1965)
        heat_capacity = variance / temperatures**2
        table = density.with_errors(
            {"energy": centre + shift, "heat_capacity": heat_capacity, **means}
        )
        # Near 0, as in a frozen chain, C_V is held to an absolute error instead.
        agreed = table["heat_capacity_err"] <= MAX_RELATIVE_ERROR * np.maximum(heat_capacity[0], 1)
        return {
            "temperature": temperatures,
            "attract_h": np.full(len(temperatures), float(attract_h)),
            "attract_p": np.full(len(temperatures), float(attract_p)),
            **table,
            "effective_samples": effective,
            "supported": (agreed & (effective >= MIN_EFFECTIVE_SAMPLES)).astype(np.int64),
        }

    def diagram(self, coldest: float, warmest: float) -> Table:
        """From no attraction to twice the sampled one, or to that of a contact if that is more."""
        contact, *walls = self.density.binding[:3]
        strongest = np.abs(walls).max()
        direction = np.array(walls) / strongest if strongest else np.ones(2)
        scales = np.linspace(0, max(2 * strongest, contact) or 1, STRENGTHS)
        temperatures = np.geomspace(coldest, max(warmest, 3 * scales[-1]), TEMPERATURES)
        rows = [self.at(temperatures, *(scale * direction).round(12)) for scale in scales]
        return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
