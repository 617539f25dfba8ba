from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_fold.models.go import NATIVES, decorations, native_from
from gpu_fold.models.lattice import contacts_of, serpentine
from gpu_fold.samplers.levels import choose_levels
from tests.support import job_of, study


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
    chain = serpentine(beads, size)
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
    counts = [data.draw(st.integers(0, largest)) for largest in system.largest_counts]
    levels = choose_levels(system)
    origin, strides = levels.linear_form()
    level = np.array([origin + strides @ counts])
    assert 0 <= level[0] < levels.size
    binding = Fraction(counts[0]) + attract_h * counts[1] + attract_p * counts[2]
    assert levels.energy(level)[0] == float(-binding)
    assert levels.pairs(level)[0] == counts[0]


def test_only_counts_that_carry_energy_take_rows():
    sizes = [job_of(study("k52", "ctc01", (size, *walls))).levels.size for size, walls in (
        (8, (0, 0)), (8, (0.5, 0)), (1000, (0.5, 0)), (8, (1, 1)), (8, (0.37, 0.11))
    )]  # fmt: skip
    assert sizes == [53, 53 * 20, 53 * 20, 53 * 53, 53 * 20 * 34]
