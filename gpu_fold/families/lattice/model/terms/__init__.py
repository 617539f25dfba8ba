"""The optional terms of a lattice model's energy, each in the file of its name."""

from importlib import import_module
from typing import Any

from pydantic import create_model

from gpu_fold.families.lattice.model.terms.term import Term
from gpu_fold.families.lattice.samples import TERM_COUNTS
from gpu_fold.keys.fields import Section

TERMS: dict[str, type[Term]] = {
    name: getattr(import_module(f"{__name__}.{name}"), name.capitalize()) for name in TERM_COUNTS
}


def term_keys(section: str) -> Any:
    """A base class with the keys that the terms add to "model", or to one kind of environment."""
    bases = [term.keys for term in reversed(TERMS.values()) if section in term.sections]
    return create_model("TermKeys", __base__=(*bases, Section))
