"""Sequences, as users write them."""

import re

from gpu_fold.errors import InputError
from gpu_fold.readers.letters import TOO_LONG, is_mostly_hp, letter_lines, stray
from gpu_fold.readers.text import Line
from gpu_fold.structure.residues import AMINO_ACIDS, MAX_BEADS

_MAX_RUN_TEXT = 8 * MAX_BEADS
_MAX_NESTING = 20


def _expand_runs(text: str) -> str:
    """Expand run-length notation, in which a count follows a letter or a bracket, as in P3(HP)2."""

    def repeat(match: re.Match[str]) -> str:
        run, count = match[1], int(match[2].lstrip("0")[:9] or not match[2])
        if len(run) * count > MAX_BEADS:
            raise InputError(TOO_LONG)
        return run * count

    for pattern in r"([A-Z])([0-9]+)", *[r"\(([A-Z]*+)\)([0-9]*)"] * _MAX_NESTING:
        if len(text) > _MAX_RUN_TEXT:
            raise InputError(TOO_LONG)
        if text.isalpha():
            break
        text = re.sub(pattern, repeat, text)
    return text


def _sequence(lines: list[Line], alphabet: str, hint: str = "") -> str:
    if lines:
        lines[-1] = lines[-1][0], lines[-1][1].removesuffix("*")  # FASTA's mark for the end
    opening = [(number, line[:1]) for number, line in lines[:1]]
    wrong = stray(opening, f"{alphabet}(", "character") or stray(
        lines, f"{alphabet}0-9()", "character"
    )
    if wrong:
        known = {"HP": "H and P", "HPT": "h, p and t"}.get(alphabet, alphabet)
        raise InputError(
            f"{wrong}, but a sequence is the letters {known}, each perhaps with a count "
            f"({alphabet[-1]}3{alphabet[0]}2).{hint}"
        )
    sequence = _expand_runs("".join(line for _, line in lines))
    if len(sequence) > MAX_BEADS:
        raise InputError(TOO_LONG)
    if re.search(r"[0-9()]", sequence):
        raise InputError("a bracket has no partner, or a count nothing to repeat.")
    return sequence


def parse_sequence(text: str, alphabet: str) -> str:
    """Read plain or run-length letters (P3H2, (HP)4), perhaps under a title or a FASTA header."""
    return _sequence(letter_lines(text, alphabet), alphabet)


def parse_protein(text: str, amino_acids: bool = False) -> tuple[str, bool]:
    """Read a sequence of H and P or of amino acids, and say whether it is of amino acids.

    With `amino_acids` set, it is always read as amino acids.
    """
    lines = letter_lines(text, AMINO_ACIDS)
    letters = re.findall("[A-Z]", "".join(line for _, line in lines))
    hint = " If these are amino acids, say so by setting hydrophobic."
    if not amino_acids and is_mostly_hp(letters):
        return _sequence(lines, "HP", hint * (set("HP") < set(letters))), False
    if not amino_acids and set(letters) <= set("ACGTUN"):
        raise InputError(f"this looks like DNA or RNA.{hint}")
    return _sequence(lines, AMINO_ACIDS), True
