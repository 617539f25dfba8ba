"""The [environment] sections with walls that several families take.

On a lattice `size` counts sites, and a bead at a wall has the energy -`attract_h` or -`attract_p`.
For a C-alpha model or a peptide, `size` is in ångströms, from wall to wall.
"""

from typing import Annotated, Literal

from pydantic import Field

from gpu_fold.keys.fields import Section, Strength, Whole, choice

MAX_SIZE = 1000


class Walled(Section):
    kind: str
    size: Whole | None = Field(ge=2, le=MAX_SIZE)
    attract_h: Strength = 0
    attract_p: Strength = 0


class Sized(Walled):
    size: Whole = Field(ge=2, le=MAX_SIZE)


class GraftKeys(Section):
    """`graft` is the bead of a lattice chain that stays on the lowest layer."""

    graft: Annotated[str, choice("first", "last")] | None = None


class Sphere(Sized):
    """A sphere `size` sites across. A site with a neighbour outside it is at the wall."""

    kind: Literal["sphere"] = "sphere"


class Tube(Sized):
    """An endless round tube along z, `size` sites across."""

    kind: Literal["tube"] = "tube"


class Slit(GraftKeys, Sized):
    """`size` layers between two attracting walls. For a peptide, `walls` may be "repulsive"."""

    kind: Literal["slit"] = "slit"
    walls: Annotated[str, choice("attractive", "repulsive")] | None = None
