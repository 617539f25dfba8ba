"""The [environment] sections of a peptide in water. Lengths are in ångströms."""

from typing import Any, Literal

from pydantic import Field

from gpu_fold.families.peptide.model import surroundings
from gpu_fold.keys.fields import KeyedError, Number, Section, Whole

MAX_GAP = 200


class Graphene(Section):
    """A fixed, endless sheet, with water on both sides. The peptide starts on it."""

    kind: Literal["graphene"] = "graphene"


class Nanotube(Section):
    """A fixed armchair tube (`index`, `index`) with open ends, around the peptide."""

    kind: Literal["nanotube"] = "nanotube"
    index: Whole = Field(ge=3, le=60)
    length: Number = Field(default=40, ge=10, le=300)


def surroundings_of(section: Any, edge: float) -> tuple[surroundings.Bulk, str]:
    """The surroundings of a section, and the key to name if the peptide does not fit them."""
    if section is None:
        return surroundings.Bulk(edge), "kind"
    if isinstance(section, Graphene):
        return surroundings.Graphene(edge), "kind"
    if isinstance(section, Nanotube):
        return surroundings.Nanotube(edge, section.index, float(section.length)), "index"
    if section.size > MAX_GAP:
        raise KeyedError("size", f"a slit of water is at most {MAX_GAP} Å wide.")
    return surroundings.Slit(edge, float(section.size), section.walls != "repulsive"), "size"
