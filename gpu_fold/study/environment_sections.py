"""The [environment] sections. A bead at a wall has the energy -`attract_h` or -`attract_p`.

For a C-alpha model or a peptide, `size` is in ångströms, from wall to wall.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gpu_fold.models.protein import Protein, simplest
from gpu_fold.models.starts import unfolded
from gpu_fold.models.walls import MAX_SIZE, Shape, Walls
from gpu_fold.study.fields import KeyedError, Section, Strength, Whole, at_key, choice


class _Walled(Section):
    kind: Shape
    size: Whole | None = Field(ge=2, le=MAX_SIZE)
    attract_h: Strength = 0
    attract_p: Strength = 0

    def _refuse_water_keys(self) -> None:
        if getattr(self, "walls", None):
            raise KeyedError("walls", "this is for the model peptide. Set attract_h and attract_p.")

    def _build(self, protein: Protein) -> Walls:
        self._refuse_water_keys()
        strengths = simplest(self.attract_h), simplest(self.attract_p)
        walls = Walls(self.kind, self.size or protein.beads, protein.dimension, *strengths)
        with at_key("size"):
            unfolded(protein.beads, protein.dimension, walls)
        return walls


class _Sized(_Walled):
    size: Whole = Field(ge=2, le=MAX_SIZE)


class Box(_Sized):
    """A cube of `size` sites an edge. Its outer sites are at the wall."""

    kind: Literal["box"] = "box"

    def _build(self, protein: Protein) -> Walls:
        needed = 0 if protein.native is None else int(np.ptp(protein.native, axis=0).max()) + 1
        if self.size < needed:
            cause = f"a box of {self.size} is too small: the native needs {needed}."
            raise KeyedError("size", cause)
        return super()._build(protein)


class Sphere(_Sized):
    """A sphere `size` sites across. A site with a neighbour outside it is at the wall."""

    kind: Literal["sphere"] = "sphere"


class Tube(_Sized):
    """An endless round tube along z, `size` sites across."""

    kind: Literal["tube"] = "tube"


class Slit(_Sized):
    """`size` layers between two attracting walls. To a peptide, `walls` may be "repulsive"."""

    kind: Literal["slit"] = "slit"
    walls: Annotated[str, choice("attractive", "repulsive")] | None = None


class Surface(_Walled):
    """`size` layers (by default one for each bead) on an attracting wall, under a neutral one."""

    kind: Literal["surface"] = "surface"
    size: Whole | None = Field(default=None, ge=2, le=MAX_SIZE)
