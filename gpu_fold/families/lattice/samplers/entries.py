"""A protein as `Models.entries` holds it, for either engine. twins/model.py explains the fields."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.model.packing import Packing
from gpu_fold.families.lattice.model.protein import Protein
from gpu_fold.families.lattice.model.system import System


def term_table(system: System, packing: Packing) -> NDArray[np.int32]:
    """A bit for each term in use, at each term's count the place of its words, and those words."""
    head, words = np.zeros(layout.COUNTS, dtype=np.int64), list[NDArray[np.int64]]()
    for term in system.terms:
        head[0] |= 1 << term.place
        head[term.place] = len(head) + sum(map(len, words))
        words.append(np.asarray(term.words(system.protein, packing), dtype=np.int64))
    return np.concatenate([head, *words]).astype(np.int32)


def _links(beads: int, pairs: NDArray[np.int64]) -> dict[int, NDArray[Any]]:
    links = np.vstack([pairs, pairs[:, ::-1]])
    bead, partner = links[np.lexsort(links.T[::-1])].T
    return {
        layout.FIRST_LINK_AT: bead.searchsorted(np.arange(beads)),
        layout.LINK_BEAD_AT: np.append(bead, beads),
        layout.LINK_PARTNER_AT: partner,
    }


def _for_lockstep(protein: Protein) -> dict[int, Any]:
    members = np.bincount(protein.pairs.ravel(), minlength=protein.beads) > 0
    bonds = np.count_nonzero(members[1:] & members[:-1])
    evens, odds = 2 * np.flatnonzero(members[::2]), 2 * np.flatnonzero(members[1::2]) + 1
    fields = _links(protein.beads, protein.pairs) | {layout.CONTACT_BEADS_AT: protein.pairs}
    if protein.multiples is not None:
        fields[layout.MULTIPLES_AT] = protein.multiples
    if protein.pair_count != len(evens) * len(odds) - bonds:
        return fields
    return fields | {
        layout.CLIQUE: len(evens) + len(odds),
        layout.CLIQUE_EVENS: len(evens),
        layout.CLIQUE_TESTS: (len(evens) + len(evens) % 2) * len(odds) - bonds,
        layout.CLIQUE_BEAD_AT: np.append(evens, odds),
    }


def _for_table(protein: Protein) -> dict[int, Any]:
    own_kind, paired, weight = protein.by_kinds()
    contact = paired + (weight << layout.PAIR_BITS)
    attracts = contact.any(axis=1)
    kind = (attracts.cumsum() * attracts)[own_kind]
    run_ends = np.flatnonzero(np.diff(kind, append=-1))
    fields = _links(protein.beads, protein.native_contacts)
    bead, partner = fields[layout.LINK_BEAD_AT][:-1], fields[layout.LINK_PARTNER_AT]
    whole = protein.weights.between(bead, partner) if protein.weights else 0
    return fields | {
        layout.LINK_MULTIPLE_AT: whole - weight[own_kind[bead], own_kind[partner]],
        layout.KINDS: 1 + attracts.sum(),
        layout.KIND_AT: kind,
        layout.RUN_END_AT: run_ends[run_ends.searchsorted(np.arange(protein.beads))],
        layout.KIND_CONTACT_AT: np.pad(contact[attracts][:, attracts], (1, 0)),
    }


def entry_of(system: System, packing: Packing) -> NDArray[np.int32]:
    protein = system.protein
    fields: dict[int, Any] = (_for_table if packing.has_table else _for_lockstep)(protein) | {
        layout.BEADS: protein.beads,
        layout.CONTACTS: protein.pair_count,
        layout.WEIGHTED_BEADS: protein.beads * (protein.weights is not None),
        layout.WEIGHTED_BITS: layout.weighted_bits(system.count_ranges),
        layout.TERMS_AT: term_table(system, packing),
    }
    sizes = [fields.get(field, 0) for field in range(layout.CONTACT_BEADS_AT)]
    lists = [np.ravel(fields.get(field, ())) for field in range(len(sizes), layout.ENTRY_FIELDS)]
    starts = np.cumsum([layout.ENTRY_FIELDS, *map(len, lists[:-1])])
    return np.concatenate([sizes, starts, *lists]).astype(np.int32)
