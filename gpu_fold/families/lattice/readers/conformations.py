"""Lists of conformations, each as its steps and perhaps the site of its first bead."""

from typing import NamedTuple

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.readers.natives import OWN_STEP_LETTERS
from gpu_fold.readers.columns import named_rows
from gpu_fold.readers.numbers import cells, column_names, is_counted, number
from gpu_fold.readers.text import content_lines


class ListedWalk(NamedTuple):
    place: str
    steps: str
    origin: tuple[int, ...] | None


def walk_of(place: str, row: list[str]) -> ListedWalk:
    """A row has the steps, and then nothing, or x and y, or x, y and z."""
    filled = [n for n, cell in enumerate(row) if cell]
    steps, *rest = row[filled[0] : filled[-1] + 1] if filled else [""]
    if not steps or set(steps.upper()) - set(OWN_STEP_LETTERS):
        raise InputError(
            f"{place} has {steps.upper()!r:.40}, but steps are the letters {OWN_STEP_LETTERS}."
        )
    site = [number(cell) for cell in rest]
    whole = [int(x) for x in site if x is not None and abs(x) < 10_000 and x == int(x)]
    if len(site) not in (0, 2, 3) or len(whole) < len(site):
        raise InputError(f"{place} should have after its steps only the whole numbers x, y and z.")
    return ListedWalk(place, steps.upper(), (*whole, 0)[:3] if whole else None)


def parse_conformations(text: str) -> list[ListedWalk]:
    """One conformation on each line, or a table with the column `steps` and perhaps x, y and z."""
    lines = [(at, line) for at, line in content_lines(text) if line[0] != ">"]
    if any("steps" in column_names(line) for _, line in lines):
        named = [*named_rows(text, ["steps"])]
        if len({row.get("point") for row in named}) > 1:
            raise InputError("the table has rows of several points. Keep those of one.")
        rows = [(row.line, [row.get(name, "") for name in ("steps", *"xyz")]) for row in named]
    else:
        rows = [(at, cells(line)) for at, line in lines]
        if all(row for _, row in rows) and is_counted([row for _, row in rows]):
            rows = [(at, row[1:]) for at, row in rows]
    if not rows:
        raise InputError("there is no conformation.")
    return [walk_of(f"line {at}", row) for at, row in rows]
