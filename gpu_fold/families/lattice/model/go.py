"""Natives on a lattice, and the Gō model, in which the contacts of the native attract."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.geometry import Coordinates, contacts_of, walk
from gpu_fold.families.lattice.model.protein import (
    MAX_MULTIPLE,
    Alphabet,
    Protein,
    Weights,
    common_unit,
)

# Stand-ins, designed to the length, contacts and knots of the two proteins of Especial (2018).
NATIVES = {
    "k31": "LUBBRRFFLULLDBBDFRRUUBLFLBUFFRBBRFULFRDF",
    "k52": "DRBLULDFUURRDBUULDLBBDRRFUBUFLLBLLFFRRUBBRDDFDLLUUU",
}
CORE_CONTACTS = 3


@dataclass(frozen=True)
class NativeWalk:
    steps: str
    coordinates: Coordinates
    contacts: NDArray[np.int64]

    @property
    def beads(self) -> int:
        return len(self.coordinates)

    @property
    def extent(self) -> int:
        """The edge, in sites, of the smallest cube that holds the native structure."""
        return int(np.ptp(self.coordinates, axis=0).max()) + 1


@lru_cache(maxsize=256)
def native_from(steps: str) -> NativeWalk:
    coordinates = walk(steps)
    contacts = contacts_of(coordinates)
    if not len(contacts):
        raise InputError("this structure has no contacts, so there is nothing to fold.")
    coordinates.flags.writeable = contacts.flags.writeable = False
    return NativeWalk(steps, coordinates, contacts)


def decorations(native: NativeWalk) -> dict[str, str]:
    """The H/P sequences ctc01, ctc02, ... that decorate a native (Especial 2018, section 3.1.3).

    In ctc01 the beads with three or more native contacts are H. Each later one slides that window
    two places down the beads ranked by contacts. Ties go to the bead nearer the start.
    """
    degree = np.bincount(native.contacts.ravel(), minlength=native.beads)
    core = int((degree >= CORE_CONTACTS).sum())
    rank = np.argsort(np.argsort(-degree, kind="stable"))
    starts = range(0, native.beads - core + 1, 2) if core else range(0)
    return {
        f"ctc{number:02}": "".join(np.where((start <= rank) & (rank < start + core), "H", "P"))
        for number, start in enumerate(starts, start=1)
    }


def _weights(
    attracting: NDArray[np.bool_],
    non_native: Fraction,
    pairs: NDArray[np.int64],
    excess: dict[tuple[int, int], Fraction],
) -> tuple[Weights, Fraction]:
    """The weights and their unit. A native contact has its `excess`, in place of `non_native`."""
    unit = common_unit([non_native, *excess.values()]) if excess else non_native
    if max(map(abs, [non_native, *excess.values()])) > MAX_MULTIPLE * abs(unit):
        raise InputError("the strengths have too many digits. Round them.")
    others = Weights.among(attracting)
    others = others._replace(by_kind=others.by_kind * int(non_native / unit))
    own = np.array([int(excess.get((i, j), 0) / unit) for i, j in pairs.tolist()], dtype=np.int32)
    return others._replace(listed=pairs, excess=own - others.between(*pairs.T)), unit


@lru_cache(maxsize=256)
def go_protein(
    steps: str,
    sequence: str,
    contact: Fraction,
    dimension: int = 3,
    non_native: Fraction = Fraction(0),
    only_hh: bool = False,
    chosen: tuple[tuple[int, int, Fraction], ...] = (),
) -> Protein:
    """A Gō protein, whose native contacts each have the energy -`contact`.

    Every other contact has the energy -`non_native`, or with `only_hh` only those of two H beads.
    If some of the native's contacts are `chosen`, only those count as native, and each has a factor
    on its energy.
    """
    native = native_from(steps)
    pairs = np.array([row[:2] for row in chosen]) if chosen else native.contacts
    excess = {(i, j): contact * (factor - 1) for i, j, factor in chosen if contact and factor != 1}
    hydrophobic = np.array([letter == "H" for letter in sequence])
    identity, weights, unit = f"go {steps} {sequence}", None, non_native
    if dimension != 3:
        identity += f" {dimension}d"
    if chosen:
        listed = (f"{i}-{j}" + f":{factor}" * (factor != 1) for i, j, factor in chosen)
        identity += f" contacts {' '.join(listed)}"
    if non_native:
        identity += " non-native" + " hh" * only_hh
    if non_native or excess:
        weights, unit = _weights(hydrophobic | (not only_hh), non_native, pairs, excess)
    if excess:
        identity += f" {non_native}"
    with_p = 0 if only_hh else -non_native
    return Protein(
        identity=identity,
        dimension=dimension,
        sequence=sequence,
        hydrophobic=hydrophobic,
        listed=pairs,
        contact=contact,
        alphabet=Alphabet("HP", "H", [[-non_native, with_p], [with_p, with_p]]),
        weights=weights,
        unit=unit,
        native=native.coordinates,
        is_go=True,
        own_strengths=bool(excess),
    )


@lru_cache(maxsize=256)
def with_native(protein: Protein, steps: str) -> Protein:
    """An HP or matrix protein with the same energy, whose pairs are the contacts of this native."""
    native = native_from(steps)
    if protein.weights is None:
        usual = protein.contact or Fraction(1)
        protein = replace(
            protein, weights=protein.pair_weights, unit=protein.contact, usual_energy=usual
        )
    return replace(
        protein,
        identity=f"{protein.identity} native {steps}",
        listed=native.contacts,
        contact=Fraction(0),
        native=native.coordinates,
    )
