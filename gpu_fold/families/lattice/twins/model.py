"""One chain's protein, lattice and walls. A batch may hold any number of proteins."""

from typing import NamedTuple, TypeAlias

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import WIDTH, device
from gpu_fold.families.lattice.arguments import Chains, Models
from gpu_fold.families.lattice.layout import (
    BEADS,
    CLIQUE,
    CLIQUE_BEAD_AT,
    CLIQUE_EVENS,
    CLIQUE_TESTS,
    CONTACT_BEADS_AT,
    CONTACTS,
    FIRST_LINK_AT,
    KIND_AT,
    KIND_CONTACT_AT,
    KINDS,
    LINK_BEAD_AT,
    LINK_MULTIPLE_AT,
    LINK_PARTNER_AT,
    MULTIPLES_AT,
    RUN_END_AT,
    TERMS_AT,
    WEIGHTED_BEADS,
    WEIGHTED_BITS,
)

# The lengths of these two tuples are `first_term` and `counts` of `Models`. Numba knows a length as
# it compiles, so a kernel has the code of only those optional terms, and a plain model's of none.
CompiledTerms: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]


class Model(NamedTuple):
    """The fields of `Models` that all chains share, followed by those of one protein.

    `contact_beads` lists the two beads of each pair that counts as a contact. If these are all the
    pairs that some set of beads can form, that set is the `clique`, with its even beads first.
    `clique_tests` is then the number of even-odd tests that are made, less those of bonded beads.

    The links list each pair from both sides, sorted by bead, and end with a bead past the last.
    `multiples` is the matrix of contact energies, row by row, and `weighted` its size, or 0 if
    there is none. `terms` has a bit for the count of each optional term in use. `term_table` begins
    with that number, and twins/terms/ reads the rest.

    The occupancy engine reads no list of all pairs, and no matrix by bead. Each bead has one of so
    many `kinds`, of which 0 attracts nothing, and `kind_contact` scores two kinds in contact. From
    each bead up to its `run_end` the kind stays the same. The
    links are the native contacts alone, each with the `link_multiple` that it has beyond its kinds.
    """

    most_beads: int
    directions: int
    neighbours: Array
    neighbour_set: Array
    slot_bits: int
    unit_y: int
    unit_z: int
    walls: int
    wall_directions: int
    shift_directions: int
    field_bits: int
    bounded: int
    signs: int
    inset: int
    log_table: Array
    beads: int
    contacts: int
    clique: int
    clique_evens: int
    clique_tests: int
    weighted: int
    weighted_bits: int
    contact_beads: Array
    clique_bead: Array
    first_link: Array
    link_bead: Array
    link_partner: Array
    multiples: Array
    link_multiple: Array
    kinds: int
    kind: Array
    run_end: Array
    kind_contact: Array
    terms: int
    term_table: Array
    first_term: int
    counts: int


@device
def model_of(models: Models, chains: Chains, index: int, compiled: CompiledTerms) -> Model:
    entry = models.entries[chains.entry[index] :]
    first_term, counts = len(compiled[0]), len(compiled[1])
    only_one = counts == first_term + 1
    shared = (
        models.most_beads,
        models.directions,
        models.neighbours,
        models.neighbour_set,
        models.slot_bits,
        models.unit_y,
        models.unit_z,
        models.walls,
        models.wall_directions,
        models.shift_directions,
        models.field_bits,
        models.bounded,
        models.signs,
        models.inset,
        models.log_table,
    )
    own = (
        entry[BEADS],
        entry[CONTACTS],
        entry[CLIQUE],
        entry[CLIQUE_EVENS],
        entry[CLIQUE_TESTS],
        entry[WEIGHTED_BEADS],
        entry[WEIGHTED_BITS],
        entry[entry[CONTACT_BEADS_AT] :],
        entry[entry[CLIQUE_BEAD_AT] :],
        entry[entry[FIRST_LINK_AT] :],
        entry[entry[LINK_BEAD_AT] :],
        entry[entry[LINK_PARTNER_AT] :],
        entry[entry[MULTIPLES_AT] :],
        entry[entry[LINK_MULTIPLE_AT] :],
        entry[KINDS],
        entry[entry[KIND_AT] :],
        entry[entry[RUN_END_AT] :],
        entry[entry[KIND_CONTACT_AT] :],
        1 << first_term if only_one else entry[entry[TERMS_AT]] * (counts > first_term),
        entry[entry[TERMS_AT] :],
        first_term,
        counts,
    )
    return Model(*(shared + own))  # Numba takes no call with so many plain arguments


@device
def uses(model: Model, count: int) -> bool:
    return bool(model.terms >> count & 1)


@device
def lane_group(chains: Chains, first: int, stop: int) -> range:
    """The chains from `first` on that move in the lanes together: up to WIDTH of one protein."""
    last = first + 1
    while last < min(first + WIDTH, stop) and chains.entry[last] == chains.entry[first]:
        last += 1
    return range(first, last)
