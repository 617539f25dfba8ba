"""The [model] sections of a lattice study."""

import os
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import Field

from gpu_fold.errors import InputError, suggest
from gpu_fold.io.chains import parse_native, parse_sequence, parse_steps
from gpu_fold.io.matrices import parse_matrix
from gpu_fold.io.text import read_text
from gpu_fold.models.go import NATIVES, Native, decorations, go_protein, native_from
from gpu_fold.models.hp import benchmarks, hp_protein
from gpu_fold.models.lattice import check_length
from gpu_fold.models.matrix import (
    HYDROPHOBIC_AMINO_ACIDS,
    ContactMatrix,
    matrix_protein,
    miyazawa_jernigan,
)
from gpu_fold.models.protein import Protein, simplest
from gpu_fold.study.fields import Section, Strength, Text, Whole, at_key, choice

Dimension = Annotated[Whole, Field(ge=2, le=3)]

_MATRIX_NAMES = ("mj", "miyazawa-jernigan")
_Parsed = TypeVar("_Parsed")


def _read_file(value: str, folder: Path, parse: Callable[[str], _Parsed]) -> _Parsed | None:
    """The parsed file that `value` names, or None if it is not meant as a path."""
    path = folder / os.path.expanduser(value)
    if not os.path.isfile(path):
        if re.search(r"[./\\]", value):
            raise InputError(f"there is no file {path}.")
        return None
    text = read_text(path)
    try:
        return parse(text)
    except InputError as error:
        raise InputError(f"in {path}, {error}") from None


def _unknown_name(value: str, names: Iterable[str]) -> InputError:
    return InputError(f"{value!r:.60} is no built-in name or file. {suggest(value, names)}")


class Go(Section):
    """A lattice Gō protein.

    `native` is a built-in name, steps or a file. `sequence` marks the H beads: letters, a
    decoration such as ctc01, or a file. Each native contact has the energy -`contact`, and any
    other -`non_native`; with `non_native_pairs` = "hh", only if both its beads are H.
    """

    kind: Literal["go"] = "go"
    native: Text
    sequence: Text | None = None
    dimension: Dimension = 3
    contact: Strength = Field(default=1, ge=0)
    non_native: Strength = 0
    non_native_pairs: Annotated[Literal["all", "hh"], choice("all", "hh")] = "all"

    def _native(self, folder: Path) -> Native:
        steps = NATIVES.get(self.native.lower())
        if steps is None:
            steps = _read_file(self.native, folder, parse_native)
        if steps is None and re.search(r"\d|^[^RLUDFB\s]", self.native.upper()):
            raise _unknown_name(self.native, NATIVES)
        return native_from(parse_steps(self.native) if steps is None else steps)

    def _sequence(self, native: Native, folder: Path) -> str:
        if self.sequence is None:
            return "P" * native.beads
        sequence = _read_file(self.sequence, folder, parse_sequence)
        if sequence is None and re.match(r"[^HP][A-Z]*\d", self.sequence.strip().upper()):
            named = decorations(native)
            if not named:
                raise InputError("no bead has three native contacts, so there are no decorations.")
            if self.sequence.lower() not in named:
                error = _unknown_name(self.sequence, named)
                raise InputError(f"{error} This native has ctc01 to {list(named)[-1]}.")
            return named[self.sequence.lower()]
        sequence = parse_sequence(self.sequence) if sequence is None else sequence
        if len(sequence) != native.beads:
            raise InputError(f"it has {len(sequence)} beads, but the native has {native.beads}.")
        return sequence

    def _build(self, folder: Path) -> Protein:
        with at_key("native"):
            native = self._native(folder)
            if self.dimension == 2 and np.ptp(native.coordinates[:, 2]):
                raise InputError("on the square lattice it cannot have the steps F and B.")
        with at_key("sequence"):
            sequence = self._sequence(native, folder)
        contact, non_native = simplest(self.contact), simplest(self.non_native)
        only_hh = self.non_native_pairs == "hh"
        return go_protein(native.steps, sequence, contact, self.dimension, non_native, only_hh)


def _read_sequence(value: str, folder: Path, alphabet: str, names: Iterable[str] = ()) -> str:
    """From a file, or as typed. What opens like one of `names` is taken for a misspelt name."""
    if re.match(r"\d+D", value, re.IGNORECASE) and names and not os.path.isfile(folder / value):
        raise _unknown_name(value, names)
    parse = partial(parse_sequence, alphabet=alphabet)
    sequence = _read_file(value, folder, parse)
    sequence = parse(value) if sequence is None else sequence
    check_length(len(sequence))
    return sequence


class HP(Section):
    """An HP protein: each contact of two H beads has the energy -`contact`.

    `sequence` is letters, run-length form (P3H2), a built-in name such as 3D48.1, or a file.
    """

    kind: Literal["hp"] = "hp"
    sequence: Text
    dimension: Dimension = 3
    contact: Strength = Field(default=1, ge=0)

    def _build(self, folder: Path) -> Protein:
        named = {name.lower(): entry.sequence for name, entry in benchmarks().items()}
        with at_key("sequence"):
            sequence = named.get(self.sequence.strip().lower()) or _read_sequence(
                self.sequence, folder, "HP", benchmarks()
            )
        return hp_protein(sequence, simplest(self.contact), self.dimension)


class Matrix(Section):
    """A protein over any alphabet. A contact has `contact` times the energy in `matrix`.

    `matrix` is "mj" (Miyazawa and Jernigan) or a file. `hydrophobic` lists the letters that count
    as H, for the walls and for the number of H-H contacts.
    """

    kind: Literal["matrix"] = "matrix"
    sequence: Text
    matrix: Text = "mj"
    hydrophobic: str | None = None
    dimension: Dimension = 3
    contact: Strength = Field(default=1, ge=0)

    def _matrix(self, folder: Path) -> ContactMatrix:
        if self.matrix.lower() in _MATRIX_NAMES:
            return miyazawa_jernigan()
        if (matrix := _read_file(self.matrix, folder, parse_matrix)) is None:
            raise _unknown_name(self.matrix, _MATRIX_NAMES)
        return matrix

    def _hydrophobic(self, matrix: ContactMatrix) -> str:
        if self.hydrophobic is None:
            return HYDROPHOBIC_AMINO_ACIDS if matrix.amino_acids else "H"
        letters = re.sub(r"[\s,;]", "", self.hydrophobic).upper()
        if stray := [letter for letter in letters if letter not in matrix.letters]:
            raise InputError(f"{stray[0]!r} is not among the matrix's letters {matrix.letters}.")
        return letters

    def _build(self, folder: Path) -> Protein:
        with at_key("matrix"):
            matrix = self._matrix(folder)
        with at_key("hydrophobic"):
            hydrophobic = self._hydrophobic(matrix)
        with at_key("sequence"):
            sequence = _read_sequence(self.sequence, folder, matrix.letters)
            if matrix.amino_acids and set(sequence) <= set("HP") and self.hydrophobic is None:
                raise InputError(
                    'it has only H and P. Use kind = "hp", or set hydrophobic to say that they '
                    "are histidine and proline."
                )
        with at_key("matrix"):
            return matrix_protein(
                sequence, matrix, hydrophobic, simplest(self.contact), self.dimension
            )
