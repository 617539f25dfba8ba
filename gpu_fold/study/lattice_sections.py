"""The [model] and [environment] sections of a lattice study."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal

from pydantic import Field

from gpu_fold.errors import InputError, suggest
from gpu_fold.io.chains import parse_native, parse_sequence, parse_steps
from gpu_fold.io.text import read_text
from gpu_fold.models.box import MAX_SIZE, Cage
from gpu_fold.models.go import NATIVES, GoModel, Native, decorations, native_from
from gpu_fold.study.fields import KeyedError, Section, Strength, Text, Whole, at_key, exact


def _read_file(value: str, folder: Path, parse: Callable[[str], str]) -> str | None:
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
    decoration such as ctc01, or a file. Each native contact has the energy -`contact`.
    """

    kind: Literal["go"] = "go"
    native: Text
    sequence: Text | None = None
    contact: Strength = Field(default=1, ge=0)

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

    def _build(self, folder: Path) -> GoModel:
        with at_key("native"):
            native = self._native(folder)
        with at_key("sequence"):
            return GoModel(native, self._sequence(native, folder), exact(self.contact))


class Box(Section):
    """A cube of `size` sites an edge. An H or P bead on an outer site has the energy -`attract`."""

    kind: Literal["box"] = "box"
    size: Whole = Field(ge=2, le=MAX_SIZE)
    attract_h: Strength = 0
    attract_p: Strength = 0

    def _build(self, model: GoModel) -> Cage:
        if self.size < model.native.extent:
            cause = f"a box of {self.size} is too small: the native needs {model.native.extent}."
            raise KeyedError("size", cause)
        return Cage(self.size, exact(self.attract_h), exact(self.attract_p))
