"""The backbone model's energy in double precision, for any sequence on given atoms.

The constants are those of the Wallin group's program (github.com/jswallin/Cbeta-model).
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.backbone.model.chain import (
    ALPHA_C,
    AMIDE_H,
    AMIDE_N,
    ATOMS,
    C_O,
    CARBONYL_C,
    CARBONYL_O,
    H_LETTER,
    N_H,
    SECOND_H,
    SIDE,
    TURN_LETTER,
    BackboneChain,
)

TERMS = ("excluded_volume", "local", "hydrogen_bonds", "hydrophobic")

REPULSION = 0.10
RADII = np.array([1.55, 1.0, 1.75, 1.0, 1.75, 1.42, 1.75, 1.0])
NEAR_CUTOFF, FAR_CUTOFF = 6.6, 4.95
# The local term's strength, times the charges 0.20 of N and H and 0.42 of C and O.
LOCAL = 50 * 0.20 * 0.42
BOND, BOND_LENGTH, BOND_CUTOFF, TURN_FACTOR = 3.22, 2.0, 4.5, 0.75
ATTRACTION, CONTACT_LENGTH, CONTACT_CUTOFF = 0.805, 5.0, 9.0
# The least separations along the chain: for a hydrogen bond from an NH to a later CO, for one to an
# earlier CO, and for a contact of two h residues.
BOND_FORWARD, BOND_BACKWARD, CONTACT_GAP = 2, 3, 3

_AT_CUTOFF = (BOND_LENGTH / BOND_CUTOFF) ** 10 * np.array([(BOND_LENGTH / BOND_CUTOFF) ** 2, 1])
# A term linear in r^2 (hydrogen bonds) or in r (contacts) is added to each potential, so that it
# goes smoothly to 0 at its cutoff.
BOND_SLOPE = float(_AT_CUTOFF @ [30, -30] / BOND_CUTOFF**2)
BOND_OFFSET = float(_AT_CUTOFF @ [-35, 36])
CONTACT_SLOPE, CONTACT_OFFSET = float(4 * np.exp(-8)), float(-17 * np.exp(-8))
# A pair's energy is capped, so that sums stay exact when they are rescored for another sequence. A
# clash this bad has no Boltzmann weight at any temperature allowed.
WORST_CLASH = 1000.0


def _bonds_apart() -> NDArray[np.int64]:
    """The number of covalent bonds between two atoms of residues that are 0, 1 or 2 apart.

    The axes are `[separation, atom of the earlier residue, atom of the later]`.
    """
    on = np.array([AMIDE_N, AMIDE_N, ALPHA_C, ALPHA_C, CARBONYL_C, CARBONYL_C, ALPHA_C, ALPHA_C])
    place, off_chain = on // 2, (on != np.arange(ATOMS + 1)).astype(np.int64)
    along = np.abs(place + 3 * np.arange(3)[:, None, None] - place[:, None])
    return np.asarray(along + off_chain + off_chain[:, None])


@cache
def repulsion_table() -> NDArray[np.float64]:
    """The constants of the excluded volume, as `[separation, atom, atom, 4]`.

    Within its cutoff, a pair has the energy `strength (r^-12 + slope r^2 + offset)`. The four
    columns are the strength, the squared cutoff, the slope and the offset.
    """
    bonds, far = _bonds_apart(), 0.75 * np.add.outer(RADII, RADII)
    far[AMIDE_H, AMIDE_H], far[CARBONYL_O, CARBONYL_O], far[SIDE, SIDE] = 2.5, 2.84, 3.75
    weight = REPULSION * np.where(bonds == 3, np.add.outer(RADII, RADII), far) ** 12 * (bonds > 2)
    weight[0] = np.triu(weight[0])
    weight[1][np.ix_([ALPHA_C, CARBONYL_O], [AMIDE_H, ALPHA_C])] = 0  # the peptide bond is rigid
    cutoff = np.where(bonds == 3, NEAR_CUTOFF, FAR_CUTOFF)
    return np.stack([weight, cutoff**2, 6 / cutoff**14, -7 / cutoff**12], axis=-1)


def _length(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.sqrt(np.einsum("...k,...k", vectors, vectors)))


def _repulsions(first: Any, second: Any, separation: int) -> NDArray[np.float64]:
    """The excluded-volume energy `[..., atom, atom]` between the atoms of two residues."""
    weight, reach, slope, offset = np.moveaxis(repulsion_table()[min(separation, 2)], -1, 0)
    squared = sum((first[..., :, None, k] - second[..., None, :, k]) ** 2 for k in range(3))
    squared = np.clip(squared, 1e-6, reach)
    cubed = squared * squared * squared
    return np.asarray(
        np.minimum(weight * (1 / (cubed * cubed) + slope * squared + offset), WORST_CLASH)
    )


def _local(atoms: Any) -> NDArray[np.float64]:
    def inverse(first: int, second: int) -> Any:
        return 1 / _length(atoms[..., first, :] - atoms[..., second, :])

    like = inverse(AMIDE_N, CARBONYL_O) + inverse(AMIDE_H, CARBONYL_C)
    return np.asarray(LOCAL * (like - inverse(AMIDE_N, CARBONYL_C) - inverse(AMIDE_H, CARBONYL_O)))


def _hydrogen_bond(donor: Any, acceptor: Any) -> NDArray[np.float64]:
    gap = acceptor[..., CARBONYL_O, :] - donor[..., AMIDE_H, :]
    arms = (
        donor[..., AMIDE_H, :] - donor[..., AMIDE_N, :],
        acceptor[..., CARBONYL_C, :] - acceptor[..., CARBONYL_O, :],
    )
    first, second = (np.einsum("...k,...k", arm, gap).clip(min=0) for arm in arms)
    r = _length(gap).clip(1e-3, BOND_CUTOFF)
    well = (
        (BOND_LENGTH / r) ** 10 * (5 * (BOND_LENGTH / r) ** 2 - 6) + BOND_SLOPE * r**2 + BOND_OFFSET
    )
    return np.asarray(
        np.minimum(BOND * np.sqrt(first * second / (N_H * C_O)) / r * well, WORST_CLASH)
    )


def _contact(first: Any, second: Any) -> NDArray[np.float64]:
    d = (
        _length(first[..., SIDE, :] - second[..., SIDE, :]).clip(max=CONTACT_CUTOFF)
        - CONTACT_LENGTH
    )
    return np.asarray(-ATTRACTION * (np.exp(-d * d / 2) + CONTACT_SLOPE * d + CONTACT_OFFSET))


def pair_terms(atoms: NDArray[np.float64]) -> Iterator[tuple[int, Any, Any, Any]]:
    """For each separation along the chain, the pair energies as `[chain, earlier residue]`.

    They are the repulsion, with two more axes `[2, 2]` for whether each residue has a CB; the
    hydrogen bonds if neither residue is t; and the attraction if both are h.
    """
    residues = atoms.shape[1]
    # The masks of the atoms that a residue has without a CB, and with one.
    present = np.array([np.arange(ATOMS + 1) != absent for absent in (SIDE, SECOND_H)], dtype=float)
    for separation in range(residues):
        first, second = atoms[:, : residues - separation], atoms[:, separation:]
        repulsion = present @ _repulsions(first, second, separation) @ present.T
        bonds = contact = np.zeros(first.shape[:2])
        if separation >= BOND_FORWARD:
            bonds = _hydrogen_bond(first, second)
        if separation >= BOND_BACKWARD:
            bonds = bonds + _hydrogen_bond(second, first)
        if separation >= CONTACT_GAP:
            contact = _contact(first, second)
        yield separation, repulsion, bonds, contact


def energy_terms(atoms: NDArray[np.float64], sequence: str) -> dict[str, NDArray[np.float64]]:
    """Each term of the energy of a sequence, for the atoms `[chain, residue, 8, 3]`."""
    kinds, totals = BackboneChain(sequence).kinds, np.zeros((3, len(atoms)))
    for separation, repulsion, bonds, contact in pair_terms(atoms):
        first, second = kinds[: len(kinds) - separation], kinds[separation:]
        has_cb = (first != TURN_LETTER).astype(int), (second != TURN_LETTER).astype(int)
        totals[0] += repulsion[:, np.arange(len(first)), *has_cb].sum(axis=1)
        totals[1] += bonds @ np.where(has_cb[0] & has_cb[1], 1, TURN_FACTOR)
        totals[2] += contact @ ((first == H_LETTER) & (second == H_LETTER))
    return dict(zip(TERMS, (totals[0], _local(atoms).sum(axis=1), *totals[1:]), strict=True))


def energy_parts(atoms: NDArray[np.float64]) -> NDArray[np.float64]:
    """The parts `[chain, part]` of the energy, from which that of any sequence can be summed.

    `parts_present` marks the parts that a sequence has. The first part is the energy of a chain of
    only t. Then come what each CB adds, what each pair of CBs adds beyond that, and the attraction
    of each pair of h residues.
    """
    whole, singles = _local(atoms).sum(axis=1), np.zeros(atoms.shape[:2])
    doubles, contacts = [], []
    for separation, repulsion, bonds, contact in pair_terms(atoms):
        (neither, later), (earlier, both) = np.moveaxis(repulsion, (-2, -1), (0, 1))
        whole += (neither + TURN_FACTOR * bonds).sum(axis=1)
        if not separation:
            singles += both - neither
            continue
        singles[:, :-separation] += earlier - neither
        singles[:, separation:] += later - neither
        doubles.append(both - earlier - later + neither + (1 - TURN_FACTOR) * bonds)
        contacts += [contact] * (separation >= CONTACT_GAP)
    return np.hstack([whole[:, None], singles, *doubles, *contacts])


def parts_present(kinds: NDArray[Any]) -> NDArray[np.bool_]:
    """Which `energy_parts` each sequence has: `[sequence, part]` from `[sequence, residue]`."""
    has_cb, is_h, residues = kinds != TURN_LETTER, kinds == H_LETTER, kinds.shape[1]
    doubles = (has_cb[:, :-gap] & has_cb[:, gap:] for gap in range(1, residues))
    contacts = (is_h[:, :-gap] & is_h[:, gap:] for gap in range(CONTACT_GAP, residues))
    return np.hstack([np.ones((len(kinds), 1), dtype=bool), has_cb, *doubles, *contacts])
