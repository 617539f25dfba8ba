"""The [model] sections of a lattice study."""

import re
from abc import abstractmethod
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from gpu_fold.errors import InputError, suggest
from gpu_fold.families.lattice.keys.environments import walls_of
from gpu_fold.families.lattice.model.geometry import LOCKSTEP_BEADS, check_length
from gpu_fold.families.lattice.model.go import (
    NATIVES,
    NativeWalk,
    decorations,
    go_protein,
    native_from,
    with_native,
)
from gpu_fold.families.lattice.model.hp import benchmarks, hp_protein
from gpu_fold.families.lattice.model.matrix import matrix_protein
from gpu_fold.families.lattice.model.protein import Alphabet, Protein, simplest
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.model.terms import TERMS, term_keys
from gpu_fold.families.lattice.readers.matrices import parse_matrix
from gpu_fold.families.lattice.readers.natives import (
    OWN_STEP_LETTERS,
    parse_native,
    parse_steps,
    signed_steps,
    step_letters,
)
from gpu_fold.keys.contacts import Contacts, listed_contacts
from gpu_fold.keys.fields import KeyedError, Strength, Text, Whole, as_list, at_key, choice
from gpu_fold.keys.files import find_file, is_literal, read_named_file, taken_literally
from gpu_fold.keys.structures import hydrophobic_letters, stated_scale
from gpu_fold.notes import note
from gpu_fold.readers.sequences import parse_protein, parse_sequence
from gpu_fold.structure.contact_energies import ContactMatrix, miyazawa_jernigan
from gpu_fold.structure.residues import HYDROPHOBIC_SCALES

Dimension = Annotated[Whole, Field(ge=2, le=3)]

DESIGN = "design"
_MATRIX_YEARS = {"mj": 1996, "miyazawa-jernigan": 1996, "mj1996": 1996, "mj1985": 1985}


def _unknown_name(value: str, names: Iterable[str]) -> InputError:
    other = "chain" if is_literal(value) else "file"
    return InputError(f"{value!r:.60} is no built-in name or {other}. {suggest(value, names)}")


@cache
def _benchmark_sequences() -> dict[str, str]:
    return {name.lower(): entry.sequence for name, entry in benchmarks().items()}


def _refuse_a_word(value: str, folder: Path) -> None:
    """Refuse a short lower-case word that names no file.

    Most such words spell a valid peptide, but are more likely the name of a missing file.
    """
    if (
        re.fullmatch("[A-Za-z][a-z]{2,19}", value)
        and set(value.upper()) - set("HP")
        and not (is_literal(value) or find_file(value, folder))
    ):
        raise InputError(
            f"there is no file {value!r}. If that is the sequence, write it in capitals."
        )


def _hp_sequence(value: str, scale: str | None, folder: Path) -> str:
    """The H/P sequence in `value`, or in the file that it names. Amino acids become H and P."""
    told = scale is not None
    letters = HYDROPHOBIC_SCALES["kyte-doolittle"] if scale is None else scale
    with at_key("sequence"):
        _refuse_a_word(value, folder)
        read = read_named_file(value, folder, parse_protein, told) or parse_protein(value, told)
        sequence, amino_acids = read
        check_length(len(sequence))
    return "".join("PH"[letter in letters] for letter in sequence) if amino_acids else sequence


def _moves_as_text(value: Any) -> Any:
    is_list = isinstance(value, list | tuple | np.ndarray)
    return " ".join(map(str, as_list(value))) if is_list else value


Native = Annotated[Text, BeforeValidator(_moves_as_text)]


def read_native(given: str, letters: str, dimension: int, folder: Path) -> NativeWalk:
    """The native that a study gives as a name, steps in these `letters`, signed moves or a file."""
    with at_key("step_letters"):
        letters = step_letters(letters)
    with at_key("native"):
        steps = NATIVES.get(given.lower())
        if steps is None:
            steps = read_named_file(given, folder, parse_native, letters)
        steps = steps or signed_steps(given)
        if steps is None and re.search(rf"\d|^[^{letters}\s]", given.upper()):
            raise _unknown_name(given, NATIVES)
        native = native_from(parse_steps(given, letters) if steps is None else steps)
        if dimension == 2 and np.ptp(native.coordinates[:, 2]):
            raise InputError("on the square lattice it cannot have steps along z (F and B).")
    return native


def _require_length(sequence: str, native: NativeWalk) -> None:
    if len(sequence) != native.beads:
        cause = f"it has {len(sequence)} beads, but the native has {native.beads}."
        raise KeyedError("sequence", cause)


class _LatticeModel(term_keys("model")):  # type: ignore[misc]
    @abstractmethod
    def _build(self, folder: Path) -> Protein: ...

    def _system(self, environment: Any, folder: Path) -> System:
        with at_key("model"):
            protein = self._build(folder)
        with at_key("environment"):
            walls = walls_of(environment, protein) if environment else None
        terms = []
        for term in TERMS.values():
            part, keys = (
                ("model", self) if "model" in term.sections else ("environment", environment)
            )
            if isinstance(keys, term.keys):
                with at_key(part):
                    terms.append(term.from_keys(keys, protein, walls))
        system = System(protein, walls, tuple(filter(None, terms)))
        if system.terms:
            with at_key("environment"):
                system.start()
            if protein.native is not None and not system.native_fits:
                note(
                    "the native fits nowhere in this environment, so Q = 1 may be out of reach. "
                    "More steps would not cure a warning that the chain does not fold."
                )
        return system


class _SequenceModel(_LatticeModel):
    """A model whose sequence decides its energy. A `native` only says which contacts count in Q.

    With a native, the sequence "design" is the one with the lowest Z-score that annealing finds.
    """

    native: Native | None = None
    step_letters: str = OWN_STEP_LETTERS

    def _native(self, folder: Path) -> NativeWalk | None:
        if self.native is None:
            return None
        return read_native(self.native, self.step_letters, self.dimension, folder)

    @abstractmethod
    def _protein(self, folder: Path) -> Protein: ...

    @abstractmethod
    def _alphabet(self, folder: Path) -> Alphabet: ...

    def _designed(self, native: NativeWalk | None, folder: Path) -> Self:
        from gpu_fold.families.lattice.model import (
            z_score,
        )  # it needs Numba, which is slow to import

        if native is None:
            raise KeyedError("native", "a sequence is designed for a native, so give one.")
        if native.beads > LOCKSTEP_BEADS:
            raise KeyedError(
                "native", f"one of up to {LOCKSTEP_BEADS:,} beads can be designed for."
            )
        alphabet = self._alphabet(folder)
        letters = z_score.even_composition(alphabet.letters, native.beads)
        sequence = z_score.design_by_z_score(native.steps, alphabet, letters)
        note(
            f"The sequence {sequence} was designed for {native.steps} by its Z-score alone, so it "
            "may not fold. `gpu-fold design-sequence` also verifies a design."
        )
        designed: Self = self.model_copy(update={"sequence": sequence})
        return designed

    def _build(self, folder: Path) -> Protein:
        native = self._native(folder)
        if self.sequence == DESIGN and not find_file(DESIGN, folder):
            designed = self._designed(native, folder)
            with taken_literally([designed.sequence]):
                protein = designed._protein(folder)
        else:
            protein = self._protein(folder)
        if native is None:
            return protein
        _require_length(protein.sequence, native)
        return with_native(protein, native.steps)


class Go(_LatticeModel):
    """A lattice Gō protein.

    `native` is a built-in name, steps, signed moves or a file. `sequence` marks the H beads:
    letters, a decoration such as ctc01, or a file. Each native contact has the energy -`contact`,
    and any other -`non_native`; with `non_native_pairs` = "hh", only if both its beads are H.
    `contacts` may list those of the native's contacts that count as native, with strengths.
    `step_letters` names another alphabet of steps, and `hydrophobic` is as for `HP`.
    """

    kind: Literal["go"] = "go"
    native: Native
    contacts: Contacts | None = None
    sequence: Text | None = None
    dimension: Dimension = 3
    contact: Strength = Field(default=1, ge=0)
    non_native: Strength = 0
    non_native_pairs: Annotated[Literal["all", "hh"], choice("all", "hh")] = "all"
    step_letters: str = OWN_STEP_LETTERS
    hydrophobic: str | None = None

    def _decoration(self, name: str, native: NativeWalk) -> str:
        if not (named := decorations(native)):
            raise InputError("no bead has three native contacts, so there are no decorations.")
        if name.lower() not in named:
            error = _unknown_name(name, named)
            raise InputError(f"{error} This native has ctc01 to {list(named)[-1]}.")
        return named[name.lower()]

    def _sequence(self, native: NativeWalk, folder: Path) -> str:
        value, scale = self.sequence, stated_scale(self.hydrophobic)
        if value is None:
            return "P" * native.beads
        if re.fullmatch(r"[^HP][A-Z]*\d+", value.strip().upper()) and not find_file(value, folder):
            with at_key("sequence"):
                return self._decoration(value.strip(), native)
        _require_length(sequence := _hp_sequence(value, scale, folder), native)
        return sequence

    def _chosen_contacts(
        self, native: NativeWalk, folder: Path
    ) -> tuple[tuple[int, int, Fraction], ...]:
        """The beads and strength of each of `contacts`, or none if they are the native's own."""
        every = {(i, j): Fraction(1) for i, j in native.contacts.tolist()}
        chosen: dict[tuple[int, int], Fraction] = {}
        for row in () if self.contacts is None else listed_contacts(self.contacts, folder):
            ends = sorted(int(end) - 1 if end.isdecimal() else -1 for end in row.ends)
            beads = f"{row.place}: beads {' and '.join(row.ends)}"
            if (pair := (ends[0], ends[1])) not in every:
                raise InputError(f"{beads} are no contact of the native. Beads count from 1.")
            if chosen.setdefault(pair, strength := simplest(row.strength)) != strength:
                raise InputError(f"{beads} were listed before, with another strength.")
        return () if chosen == every else tuple(sorted((*pair, s) for pair, s in chosen.items()))

    def _build(self, folder: Path) -> Protein:
        native = read_native(self.native, self.step_letters, self.dimension, folder)
        sequence = self._sequence(native, folder)
        contact, non_native = simplest(self.contact), simplest(self.non_native)
        only_hh = self.non_native_pairs == "hh"
        with at_key("contacts"):
            chosen = self._chosen_contacts(native, folder)
            return go_protein(
                native.steps, sequence, contact, self.dimension, non_native, only_hh, chosen
            )


class HP(_SequenceModel):
    """An HP protein: each contact of two H beads has the energy -`contact`.

    `sequence` is letters, run-length form (P3H2), a built-in name such as 3D48.1, or a file.
    Amino acids are H if they are among `hydrophobic`: letters, or by default "kyte-doolittle".
    """

    kind: Literal["hp"] = "hp"
    sequence: Text
    hydrophobic: str | None = None
    dimension: Dimension = 3
    contact: Strength = Field(default=1, ge=0)

    def _alphabet(self, folder: Path) -> Alphabet:
        return Alphabet("HP", "H", ((-1, 0), (0, 0)))

    def _protein(self, folder: Path) -> Protein:
        scale = stated_scale(self.hydrophobic)
        sequence = _benchmark_sequences().get(self.sequence.strip().lower())
        if (
            not sequence
            and re.match(r"\d+[dD]", self.sequence)
            and not find_file(self.sequence, folder)
        ):
            raise KeyedError("sequence", str(_unknown_name(self.sequence, benchmarks())))
        sequence = sequence or _hp_sequence(self.sequence, scale, folder)
        return hp_protein(sequence, simplest(self.contact), self.dimension)


class Matrix(_SequenceModel):
    """A protein over any alphabet. A contact has `contact` times the energy in `matrix`.

    `matrix` is "mj" (Miyazawa and Jernigan 1996), "mj1985" or a file. `hydrophobic` lists the
    letters that count as H, for the walls and for the number of H-H contacts.
    """

    kind: Literal["matrix"] = "matrix"
    sequence: Text
    matrix: Text = "mj"
    hydrophobic: str | None = None
    dimension: Dimension = 3
    contact: Strength = Field(default=1, ge=0)

    def _matrix(self, folder: Path) -> ContactMatrix:
        year = _MATRIX_YEARS.get(self.matrix.lower())
        # A user's file may have had a name with a year before that was built in.
        if year and not (self.matrix[-1].isdigit() and find_file(self.matrix, folder)):
            return miyazawa_jernigan(year)
        if (matrix := read_named_file(self.matrix, folder, parse_matrix)) is None:
            raise _unknown_name(self.matrix, _MATRIX_YEARS)
        return matrix

    def _hydrophobic(self, matrix: ContactMatrix) -> str:
        if self.hydrophobic is None:
            return HYDROPHOBIC_SCALES["miyazawa-jernigan"] if matrix.amino_acids else "H"
        return hydrophobic_letters(self.hydrophobic, matrix.letters)

    def _alphabet(self, folder: Path) -> Alphabet:
        with at_key("matrix"):
            matrix = self._matrix(folder)
        return Alphabet(matrix.letters, "", tuple(map(tuple, matrix.energy)))

    def _protein(self, folder: Path) -> Protein:
        with at_key("matrix"):
            matrix = self._matrix(folder)
        with at_key("hydrophobic"):
            hydrophobic = self._hydrophobic(matrix)
        with at_key("sequence"):
            if matrix.amino_acids:
                _refuse_a_word(self.sequence, folder)
            read = read_named_file(self.sequence, folder, parse_sequence, matrix.letters)
            sequence = parse_sequence(self.sequence, matrix.letters) if read is None else read
            check_length(len(sequence))
            if matrix.amino_acids and set(sequence) <= set("HP") and self.hydrophobic is None:
                raise InputError(
                    'it has only H and P. Use kind = "hp", or set hydrophobic to say that they '
                    "are histidine and proline."
                )
        with at_key("matrix"):
            return matrix_protein(
                sequence, matrix, hydrophobic, simplest(self.contact), self.dimension
            )
