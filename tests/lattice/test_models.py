from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_fold import InputError
from gpu_fold.families.lattice.model.geometry import contacts_of
from gpu_fold.families.lattice.model.go import NATIVES, decorations, native_from
from gpu_fold.families.lattice.model.hp import benchmarks
from gpu_fold.families.lattice.model.starts import serpentine, unfolded
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.families.lattice.readers.matrices import parse_matrix
from gpu_fold.families.lattice.samplers.levels import energy_levels, pair_levels
from gpu_fold.structure.contact_energies import miyazawa_jernigan
from tests.conftest import reference_file
from tests.reference import enumeration
from tests.support.studies import job_of, study


@pytest.mark.parametrize(
    ("name", "beads", "contacts", "core", "count"),
    [("k31", 41, 40, 14, 14), ("k52", 52, 52, 19, 17)],
)
def test_built_in_natives_and_decorations_have_the_counts_of_the_thesis(
    name, beads, contacts, core, count
):
    native = native_from(NATIVES[name])
    assert (native.beads, len(native.contacts)) == (beads, contacts)
    named = decorations(native)
    assert list(named) == [f"ctc{number:02}" for number in range(1, count + 1)]
    marks = np.array([[letter == "H" for letter in sequence] for sequence in named.values()])
    degree = np.bincount(native.contacts.ravel(), minlength=beads)
    assert (marks[0] == (degree >= 3)).all()
    assert (marks.sum(axis=1) == core).all()
    used = marks[0].copy()
    for before, after in pairwise(marks):
        assert sorted(degree[before & ~after]) == sorted(degree[before])[-2:]
        assert sorted(degree[after & ~used]) == sorted(degree[~used])[-2:]
        used |= after


@given(st.integers(4, 1000), st.integers(2, 30))
def test_the_unfolded_start_fits_any_box_with_enough_sites(beads, size):
    beads = min(beads, size**3)
    chain = serpentine(beads, [size] * 3)
    assert len(np.unique(chain, axis=0)) == beads
    assert (np.abs(np.diff(chain, axis=0)).sum(axis=1) == 1).all()
    assert 0 <= chain.min() <= chain.max() < size
    assert beads > size**3 / 4 - 1 or len(contacts_of(chain)) == 0


@pytest.mark.parametrize("box", [None, (5, 0, 0), (6, 0, 0), (100, 0, 0)])
def test_chains_start_unfolded_unless_asked(box):
    system = job_of(study("k31", box=box)).system
    assert system.counts(system.start(folded=False))[0] == 0
    assert system.counts(system.start(folded=True))[0] == 40


@given(*[st.fractions(-3, 3, max_denominator=1000)] * 2, st.data())
def test_a_level_gives_back_the_exact_energy(attract_h, attract_p, data):
    system = job_of(study("k52", "ctc01", (8, str(attract_h), str(attract_p)))).system
    counts = [data.draw(st.integers(*ends)) for ends in system.count_ranges]
    depth = Fraction(counts[0]) + attract_h * counts[1] + attract_p * counts[2]
    for levels in (pair_levels(system), energy_levels(system)):
        origin, strides = levels.linear_form()
        level = np.array([origin + strides @ counts])
        assert 0 <= level[0] < levels.size
        assert levels.energy(level)[0] == float(-depth)
        assert levels.score(level)[0] == levels.score_weights() @ counts
    assert pair_levels(system).resolved(system)[0]


@given(
    st.sampled_from(["box", "sphere", "tube", "slit", "surface"]),
    st.integers(2, 12),
    st.integers(2, 3),
    st.integers(4, 150),
)
def test_a_start_is_a_walk_between_the_walls_if_there_is_room(shape, size, dimension, beads):
    room = Walls(shape, size, dimension, Fraction(0), Fraction(0))
    try:
        chain = unfolded(beads, dimension, room)
    except InputError:
        assert len(room.axes) == dimension
        assert (
            beads
            > 0.7
            * enumeration.allowed(
                np.indices([size] * 3).reshape(3, -1).T[:: size ** (3 - dimension)],
                shape,
                size,
                dimension,
            ).sum()
        )
        return
    assert len(np.unique(chain, axis=0)) == beads
    assert (np.abs(np.diff(chain, axis=0)).sum(axis=1) == 1).all()
    assert enumeration.allowed(chain, shape, size, dimension).all()
    assert not chain[:, dimension:].any()


def test_built_in_sequences_have_the_lengths_in_their_names():
    assert len(benchmarks()) == 30
    for name, entry in benchmarks().items():
        assert name.startswith(f"{entry.dimension}D{len(entry.sequence)}")
    assert benchmarks()["3D48"] == benchmarks()["3D48.9"]


def test_the_miyazawa_jernigan_matrix_is_the_published_one():
    text = reference_file("parameters/mj1996_contact_energies.tsv").read_text()
    assert parse_matrix(text) == miyazawa_jernigan()


def test_only_counts_that_carry_energy_take_rows():
    """And H beads at neutral walls, from which a scan of their strength starts."""
    sizes = [job_of(study("k52", "ctc01", (size, *walls))).levels.size for size, walls in (
        (8, (0, 0)), (8, (0.5, 0)), (1000, (0.5, 0)), (8, (1, 1)), (8, (0.37, 0.11))
    )]  # fmt: skip
    assert sizes == [53 * 20, 53 * 20, 53 * 20, 53 * 53, 53 * 20 * 34]
