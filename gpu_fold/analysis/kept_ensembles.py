"""A point's kept conformations, with the distribution from which they were drawn."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import normalise
from gpu_fold.samples import Kept, LadderSamples

MAX_MISSED = 0.001
_PER_CONFORMATION = ("shape", "origin", "repeat", "step", "ensemble", "further_energy")


def _none() -> NDArray[np.float64]:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Source:
    """Kept conformations, and the ensembles that they were drawn from.

    An ensemble is either the canonical one at one of `temperatures`, or a class: a set of energy
    levels with one sampling weight, in which all conformations are equally likely. With neither
    temperatures nor classes, the conformations are not from equilibrium.
    """

    kept: Kept
    temperatures: NDArray[np.float64] = field(default_factory=_none)
    class_ln_g: NDArray[np.float64] = field(default_factory=_none)
    class_energy: NDArray[np.float64] = field(default_factory=_none)
    band_bits: int = 0
    sound: bool = True

    @property
    def in_equilibrium(self) -> bool:
        return bool(len(self.temperatures) or len(self.class_ln_g))

    def is_sound_at(self, temperature: float) -> bool:
        """Whether the source is `sound`, and the classes that it lacks hardly count at this T."""
        if not (self.sound and len(self.class_ln_g)):
            return self.sound
        shares, _ = normalise(self.class_ln_g - self.class_energy / temperature)
        return bool(shares[np.unique(self.kept.ensemble)].sum() > 1 - MAX_MISSED)

    @property
    def copies(self) -> NDArray[np.int64]:
        """Each conformation's number of symmetry images; empty unless all were kept."""
        return np.asarray(getattr(self.kept, "copies", ()), dtype=np.int64)


def only(kept: Kept, chosen: NDArray[Any]) -> Kept:
    fields: dict[str, Any] = vars(kept)
    names = (name for name in _PER_CONFORMATION if len(fields.get(name, ())))
    return replace(kept, **{name: fields[name][chosen] for name in names})


def ladder_source(samples: LadderSamples, burn_in_steps: int) -> Source | None:
    kept = samples.kept
    if kept is None or not (settled := kept.step > burn_in_steps).any():
        return None
    return Source(only(kept, settled), samples.temperatures)
