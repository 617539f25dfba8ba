"""What guides the search of one system. `Searches` in arguments.py explains the fields."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.model.geometry import Coordinates
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.search.starts import search_starts
from gpu_fold.families.lattice.samplers.search.styles import UNIT, Style, styles_for

# No guiding energy is more than so many typical contacts, so that their sums fit 16 bits.
_STRONGEST = 16
# The first cycle takes so many steps for each squared bead, within these limits.
_CYCLE_STEPS, _CYCLE_LIMITS = 0.25, (64, 20_000)


class Plan(NamedTuple):
    cycle_steps: int
    start: Coordinates
    style: NDArray[np.int64]
    contact: NDArray[np.int64]
    trait: NDArray[np.int64]
    count_weight: NDArray[np.int64]


def _by_kinds(system: System) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each bead's kind, and what two kinds gain in contact, apart from the native contacts."""
    kind, paired, weight = system.protein.by_kinds()
    return kind, float(system.protein.contact) * paired + float(system.protein.unit) * weight


def _native_gains(system: System) -> NDArray[np.float64]:
    """What each native contact gains beyond its kinds."""
    protein, count = system.protein, len(system.protein.native_contacts)
    excess = protein.weights.excess if protein.weights and len(protein.weights.excess) else 0
    return np.asarray(np.full(count, float(protein.contact)) + float(protein.unit) * excess)


def _typical_gain(system: System, kind: NDArray[np.int64], gains: NDArray[np.float64]) -> float:
    """The mean gain of the contacts that attract, each weighted by that gain."""
    shares = np.bincount(kind) / system.beads
    natives = _native_gains(system)
    values = np.append(gains, natives).clip(min=0)
    counts = np.append(np.outer(shares, shares), np.full(len(natives), 1 / system.beads))
    if values.any():
        return float(counts @ values**2 / (counts @ values))
    others = np.delete(np.array(system.strengths, dtype=np.float64), layout.WEIGHTED)
    return float(max(np.abs(others).max(), np.abs(gains).max())) or 1


def _contacts(
    style: Style, gains: NDArray[np.float64], sticky: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """Kind 0 is a vacant site."""
    mixed, loose = np.not_equal.outer(sticky, sticky), np.outer(~sticky, ~sticky)
    cost, bias = (
        np.rint(UNIT * (a * mixed + b * loose))
        for a, b in zip(style.mixed, style.loose, strict=True)
    )
    return np.pad((np.rint(UNIT * gains) - cost) * (1 << 16) - bias, (1, 0)).astype(np.int64)


def plan_for(system: System, score_weights: NDArray[np.int64]) -> Plan:
    protein, walls, (kind, gains) = system.protein, system.walls, _by_kinds(system)
    typical = _typical_gain(system, kind, gains)
    gains = (gains / typical).clip(-_STRONGEST, _STRONGEST)
    attraction = gains @ np.bincount(kind)
    sticky_kind = (attraction > 0) & (2 * attraction >= attraction.max())
    natives = np.repeat(_native_gains(system).clip(min=0) / typical, 2)
    of_natives = np.bincount(protein.native_contacts.ravel(), natives, protein.beads)
    is_hp = not natives.any() and np.array_equal(gains.round(9), np.outer(sticky_kind, sticky_kind))
    sticky = sticky_kind[kind] | (of_natives > 0)
    attract = (walls.attract_h, walls.attract_p) if walls and len(walls.axes) == 1 else (0,)
    adsorption = [float(each) / typical * (min(attract) >= 0) for each in attract]
    styles, adsorbs = styles_for(system, is_hp and bool(sticky.any()), adsorption), any(adsorption)
    contact = np.array([_contacts(style, gains, sticky_kind) for style in styles])

    bonds = contact[0, kind[1:] + 1, kind[:-1] + 1] + (1 << 15) >> 16
    free = (2 * protein.dimension - 2) * gains.max(axis=1).clip(min=0)[kind] + of_natives
    trait = np.zeros((layout.TRAITS, protein.beads), dtype=np.int64)
    trait[layout.BEAD_KIND], trait[layout.STICKY] = kind + 1, sticky
    trait[layout.WALL_COUNT] = np.where(protein.hydrophobic, layout.WALL_H, layout.WALL_P)
    trait[layout.IDEAL_GAIN] = np.rint(UNIT * free) + np.pad(bonds, (1, 0)) + np.pad(bonds, (0, 1))
    strengths = np.array(system.strengths, dtype=np.float64) / typical
    guide_weights = np.rint(UNIT**2 * strengths.clip(-_STRONGEST, _STRONGEST))
    return Plan(
        cycle_steps=int(np.clip(_CYCLE_STEPS * protein.beads**2, *_CYCLE_LIMITS)),
        start=search_starts(system),
        style=np.array([style.words(system, int(sticky.sum()), adsorbs) for style in styles]),
        contact=contact,
        trait=trait,
        count_weight=np.array([score_weights, guide_weights], dtype=np.int64),
    )
