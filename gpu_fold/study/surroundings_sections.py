"""The [environment] sections of a peptide in water. Lengths are in ångströms."""

from typing import Any, Literal, NoReturn

from pydantic import Field

from gpu_fold.models import surroundings
from gpu_fold.study.environment_sections import Slit
from gpu_fold.study.fields import KeyedError, Number, Section, Whole

MAX_GAP = 200


class _Carbon(Section):
    def _build(self, _: object) -> NoReturn:
        raise KeyedError("kind", "carbon is for the model peptide.")


class Graphene(_Carbon):
    """A fixed, endless sheet, with water on both sides. The peptide starts on it."""

    kind: Literal["graphene"] = "graphene"


class Nanotube(_Carbon):
    """A fixed armchair tube (`index`, `index`) with open ends, around the peptide."""

    kind: Literal["nanotube"] = "nanotube"
    index: Whole = Field(ge=3, le=60)
    length: Number = Field(default=40, ge=10, le=300)


def surroundings_of(section: Any, edge: float) -> tuple[surroundings.Bulk, str]:
    """With the key that decides whether a peptide fits."""
    if section is None:
        return surroundings.Bulk(edge), "kind"
    if isinstance(section, Graphene):
        return surroundings.Graphene(edge), "kind"
    if isinstance(section, Nanotube):
        return surroundings.Nanotube(edge, section.index, float(section.length)), "index"
    if not isinstance(section, Slit):
        raise KeyedError("kind", "a peptide takes a slit, graphene or a nanotube.")
    for key in ("attract_h", "attract_p"):
        if getattr(section, key):
            raise KeyedError(key, 'this is for beads. Set walls to "attractive" or "repulsive".')
    if section.size > MAX_GAP:
        raise KeyedError("size", f"a slit of water is at most {MAX_GAP} Å wide.")
    return surroundings.Slit(edge, float(section.size), section.walls != "repulsive"), "size"
