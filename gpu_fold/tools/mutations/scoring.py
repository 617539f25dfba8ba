"""The energy of any sequence on kept conformations, as one product of two matrices.

A conformation has `features`, and a sequence has `coefficients`. Sequences are `[sequence, place]`
arrays of positions in `letters`.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.backbone.analysis.conformations import backbone_conformations
from gpu_fold.families.backbone.conformation import BackboneConformation
from gpu_fold.families.backbone.model import chain as backbone
from gpu_fold.families.backbone.model.energy import energy_parts, parts_present
from gpu_fold.families.lattice.conformation import Conformation
from gpu_fold.families.lattice.model.geometry import steps_of
from gpu_fold.families.lattice.model.walks import contacts_by_gap, sites_of
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.families.lattice.samples import KeptWalks
from gpu_fold.results import Table
from gpu_fold.samples import Kept

# Backbones are built in groups of about this many residues in all.
BUILT_TOGETHER = 2048
MAX_FEATURE_BYTES = 2 << 30


class Scorer(ABC):
    """Scorers with equal `rules` can share conformations, and give a sequence one energy."""

    letters: str
    rules: Hashable
    dtype: type[np.floating[Any]]

    def __init__(self, kept: Kept) -> None:
        self.length = len(kept.sequence)

    def encoded(self, sequences: Sequence[str] | NDArray[Any]) -> NDArray[np.uint8]:
        position = np.zeros(256, dtype=np.uint8)
        position[list(self.letters.encode())] = range(len(self.letters))
        text = np.asarray(sequences, dtype=f"S{self.length}")
        return position[text.view(np.uint8).reshape(-1, self.length)]

    def covers(self, sources: NDArray[np.uint8], targets: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """`[target, source]`: whether the source can take every conformation of the target."""
        return np.ones((len(targets), len(sources)), dtype=bool)

    @abstractmethod
    def coefficients(self, sequences: NDArray[np.uint8]) -> NDArray[Any]: ...

    @abstractmethod
    def describe(self, kept: Any) -> tuple[NDArray[Any], Table]:
        """The features, and the observables that do not depend on the sequence."""

    @abstractmethod
    def conformations(
        self, kept: Any, sequence: str
    ) -> Sequence[Conformation | BackboneConformation]: ...


class BackboneScorer(Scorer):
    letters, dtype = backbone.LETTERS, np.float32

    def __init__(self, kept: Kept) -> None:
        super().__init__(kept)
        self.rules = self.length

    def covers(self, sources: NDArray[np.uint8], targets: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """A source covers a target only if it has the turn letter t wherever the target does.

        A CB atom excludes torsions that t can take, and no sample shows how much weight lies there.
        """
        has_cb, is_t = sources != backbone.TURN_LETTER, targets == backbone.TURN_LETTER
        return np.asarray(is_t.astype(np.float32) @ has_cb.T == 0)

    def coefficients(self, sequences: NDArray[np.uint8]) -> NDArray[Any]:
        return parts_present(sequences)

    def describe(self, kept: Kept) -> tuple[NDArray[Any], Table]:
        torsions, parts, seen = kept.shape.reshape(-1, self.length, 2), [], []
        for some in np.array_split(torsions, -(-len(torsions) * self.length // BUILT_TOGETHER)):
            atoms = backbone.build(some)
            parts.append(energy_parts(atoms).astype(self.dtype))
            seen.append(backbone.observables(some, atoms))
        return np.vstack(parts), {name: np.concatenate([s[name] for s in seen]) for name in seen[0]}

    def conformations(self, kept: Kept, sequence: str) -> list[BackboneConformation]:
        return backbone_conformations(sequence, kept.shape.reshape(-1, self.length, 2))


class LatticeScorer(Scorer):
    """The features are whether each pair touches, and whether each bead is at a wall."""

    dtype = np.float64

    def __init__(self, kept: KeptWalks) -> None:
        super().__init__(kept)
        if len(kept.further_energy):
            raise InputError(
                "other sequences cannot be scored for a model with optional terms, or with "
                "strengths of single contacts. Sweep model.sequence instead."
            )
        self.letters, self._kept = kept.letters, kept
        tables = kept.pair_energy, kept.wall_energy, kept.native_contacts
        room = self.length, kept.dimension, kept.walls, kept.size
        native_energy = kept.native_energy if kept.native_attracts else None
        self.rules = room, kept.letters, native_energy, *(each.tobytes() for each in tables)
        gaps = range(3, self.length, 2)
        self._first = np.concatenate([np.arange(self.length - gap) for gap in gaps])
        self._second = np.concatenate([np.arange(gap, self.length) for gap in gaps])
        native = np.zeros((self.length, self.length), dtype=bool)
        native[*kept.native_contacts.T] = True
        self._native = native[self._first, self._second]

    def coefficients(self, sequences: NDArray[np.uint8]) -> NDArray[Any]:
        of_pairs = self._kept.pair_energy[sequences[:, self._first], sequences[:, self._second]]
        if self._kept.native_attracts:
            of_pairs[:, self._native] = self._kept.native_energy
        return np.hstack([of_pairs, self._kept.wall_energy[sequences]])

    def class_coefficients(self, kept: KeptWalks) -> NDArray[np.int64]:
        return np.append(kept.class_pairs[self._first, self._second], kept.class_walls)

    def describe(self, kept: KeptWalks) -> tuple[NDArray[Any], Table]:
        if len(kept.shape) * len(self._first) > MAX_FEATURE_BYTES:
            cause = f"{len(kept.shape):,} conformations of {self.length:,} beads are too many"
            raise InputError(f"{cause} to reweight. Lower keep_conformations.")
        sites = sites_of(kept.origin, kept.shape)
        touching = np.hstack([flags for _, flags in contacts_by_gap(sites)])
        at_wall = np.zeros(sites.shape[:2], dtype=bool)
        if walls := Walls.neutral(kept.walls, kept.size, kept.dimension):
            at_wall = np.stack([walls.at_wall(b.astype(int)) for b in sites.swapaxes(0, 1)], axis=1)
        seen = {
            "end_to_end_distance": np.linalg.norm(sites[:, -1] - sites[:, 0], axis=1),
            "radius_of_gyration": np.sqrt(sites.var(axis=1).sum(axis=1)),
        }
        if self._native.any():
            q = touching[:, self._native].mean(axis=1)
            seen = {"q": q, "p_native": q == 1, **seen}
        return np.hstack([touching, at_wall]), seen

    def conformations(self, kept: KeptWalks, sequence: str) -> list[Conformation]:
        energies = self.describe(kept)[0] @ self.coefficients(self.encoded([sequence]))[0]
        return [
            Conformation(
                energy=float(energy),
                steps=steps_of(np.diff(sites, axis=0)),
                coordinates=sites,
                sequence=sequence,
                amino_acids=kept.amino_acids,
                hydrophobic=np.array([letter in kept.hydrophobic_letters for letter in sequence]),
                native_contacts=kept.native_contacts,
                dimension=kept.dimension,
                walls=kept.walls,
                size=kept.size,
            )
            for energy, sites in zip(
                energies, sites_of(kept.origin, kept.shape).astype(np.int64), strict=True
            )
        ]


def scorer_for(kept: Kept) -> Scorer:
    return LatticeScorer(kept) if isinstance(kept, KeptWalks) else BackboneScorer(kept)
