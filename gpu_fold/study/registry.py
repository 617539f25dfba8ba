"""The families of models. This is the only place where the shared core names them."""

from collections import Counter
from functools import cache

from gpu_fold.errors import LaterVersionError
from gpu_fold.families.backbone.family import BACKBONE
from gpu_fold.families.binding.family import BINDING
from gpu_fold.families.calpha.family import CALPHA
from gpu_fold.families.lattice.family import LATTICE
from gpu_fold.families.peptide.family import PEPTIDE
from gpu_fold.family import Family
from gpu_fold.keys.fields import Section, kind_of

FAMILIES = [LATTICE, BACKBONE, CALPHA, BINDING, PEPTIDE]


def sections(part: str) -> dict[str, type[Section]]:
    """Those that may stand for a study's "model", "environment" or "sampler", by their kinds."""
    return _sections(part, *FAMILIES)


@cache
def _sections(part: str, *families: Family) -> dict[str, type[Section]]:
    listed = {
        "model": [section for family in families for section in family.models],
        "environment": [section for family in families for section in family.environments],
        "sampler": [each.section for family in families for each in family.methods.values()],
    }
    kinds = {kind_of(section): section for section in listed[part]}
    methods = Counter(name for family in families for name in family.methods)
    clashes = [kind_of(each) for each in listed[part] if kinds[kind_of(each)] is not each]
    if clashes := clashes or [name for name, count in methods.items() if count > 1]:
        raise TypeError(f"the families give the name {clashes[0]!r} to two different things")
    return kinds


def family_of_model(model: Section) -> Family:
    return next(family for family in FAMILIES if isinstance(model, tuple(family.models)))


def family_of_method(name: str) -> Family:
    """Of a stored point."""
    for family in FAMILIES:
        if name in family.methods:
            return family
    raise LaterVersionError(f"the sampler {name!r:.60}")


def table_names() -> set[str]:
    return {name for family in FAMILIES for name in family.tables}


def family_folders() -> dict[str, str]:
    """The folders that families add to the output of a run, each with the name of its writer."""
    return {name: writer for family in FAMILIES for name, writer in family.folders.items()}
