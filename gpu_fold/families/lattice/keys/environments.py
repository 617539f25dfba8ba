"""The [environment] sections that only lattice models take, and the walls built from a section."""

from typing import Literal, cast

import numpy as np
from pydantic import Field

from gpu_fold.families.lattice.model.protein import Protein, simplest
from gpu_fold.families.lattice.model.starts import unfolded
from gpu_fold.families.lattice.model.terms import term_keys
from gpu_fold.families.lattice.model.walls import Shape, Walls
from gpu_fold.keys.fields import KeyedError, Whole, at_key
from gpu_fold.keys.walls import MAX_SIZE, Sized, Walled


class Box(term_keys("box"), Sized):  # type: ignore[misc]
    """A cube with `size` sites along each edge. A bead on an outermost site touches the wall."""

    kind: Literal["box"] = "box"


class Surface(term_keys("surface"), Walled):  # type: ignore[misc]
    """`size` layers (by default one per bead) between an attracting wall and a neutral one."""

    kind: Literal["surface"] = "surface"
    size: Whole | None = Field(default=None, ge=2, le=MAX_SIZE)


def walls_of(section: Walled, protein: Protein) -> Walls:
    if isinstance(section, Box) and protein.native is not None:
        needed = int(np.ptp(protein.native, axis=0).max()) + 1
        if section.size < needed:
            cause = f"a box of {section.size} is too small: the native needs {needed}."
            raise KeyedError("size", cause)
    shape, size = cast(Shape, section.kind), section.size or protein.beads
    strengths = simplest(section.attract_h), simplest(section.attract_p)
    walls = Walls(shape, size, protein.dimension, *strengths)
    with at_key("size"):
        unfolded(protein.beads, protein.dimension, walls)
    return walls
