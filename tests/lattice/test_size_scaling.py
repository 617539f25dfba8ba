"""The exponent of a polymer's size, against exact sizes of short chains and made-up ones."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import gpu_fold
from gpu_fold.families.lattice.analysis.size_scaling import with_size_scaling
from gpu_fold.results import Caveat
from tests.reference import enumeration
from tests.support.studies import codes, disagreements, hp, lattice_study, point_of

LENGTHS, TEMPERATURES = (100, 200, 400, 1000, 4000), np.array([3.0, 3.5, 4.0])


def sweep(sequences, kind="exact", **keys):
    content = lattice_study(hp("HHHH"), None, kind, temperatures=[1, 4], **keys)
    return gpu_fold.run(content | {"sweep": {"model.sequence": sequences}})


def exact_size(beads, temperature):
    walks = enumeration.walks(beads)
    weights = np.exp(enumeration.contact_sum(walks, lambda *_: 1) / temperature)
    return walks.var(axis=1).sum(axis=1) @ weights / weights.sum()


def test_the_exponent_between_two_lengths_is_that_of_their_exact_sizes():
    results = sweep(["H8", "H5"], "replica-exchange", steps=2e5, swap_interval=20, repeats=16)
    table = results.table("size_scaling")
    exact = [np.log(exact_size(8, t) / exact_size(5, t)) / 2 / np.log(8 / 5) for t in (1, 4)]
    assert table["point"].tolist() == [0, 0]
    assert disagreements(table, {"nu": np.array(exact)}, 16) == {}
    assert disagreements(table, {"nu": np.array(exact[::-1])}, 16)


@pytest.mark.parametrize(("steps", "has_settled"), [(1e4, False), (4e4, True)])
def test_a_long_chain_that_still_remembers_its_straight_start_is_flagged(steps, has_settled):
    keys = {"temperatures": [1], "moves": {"pivot": 1}, "start": "unfolded", "swap_interval": 50}
    content = lattice_study(hp("P1000"), None, "replica-exchange", steps=steps, repeats=8, **keys)
    messages = " ".join(each.message for each in point_of(content).warnings)
    assert ("radius of gyration still changed" not in messages) == has_settled


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"start": "unfolded", "steps": 3e5}, {"not_equilibrated"}),
        ({"start": "unfolded", "steps": 1e6}, {"not_equilibrated"}),
        ({"start": "opposite", "steps": 1e6}, {"starts_disagree"}),
        ({"start": "opposite", "steps": 3e5, "moves": {"pivot": 1}, "walkers": 1}, set()),
    ],
)
def test_wang_landau_flags_a_size_that_has_not_settled_on_its_only_level(keys, expected):
    point = point_of(lattice_study(hp("P1000"), None, "wang-landau", repeats=8, **keys))
    assert codes(point) == expected


@pytest.mark.parametrize("sequences", [["H6", "P8"], ["HPPHH", "HPPHHPHP"], ["H6", "HHHHHP"]])
def test_chains_that_are_no_lengths_of_one_polymer_are_not_compared(sequences):
    assert not any("size_scaling" in point.tables for point in sweep(sequences).points)


@pytest.fixture(scope="module")
def made_up():
    """Takes the size as a function of the length, with errors of 0.1%, and compares the points."""
    plain = point_of(lattice_study(hp("HHHH"), None, "exact"))

    def point(beads, size, attraction, walls):
        table = {"temperature": TEMPERATURES, "supported": np.ones(3, int)}
        table["energy"] = np.full(3, -attraction * beads)
        table |= {"radius_of_gyration_squared": size, "radius_of_gyration_squared_err": size / 1000}
        chain = SimpleNamespace(sequence="H" * beads, dimension=3, walls=walls)
        own = {"parameters": {"model.sequence": beads}, "tables": {"thermodynamics": table}}
        return replace(plain, best_conformations=[chain], warnings=[], **own)

    return lambda size_of, attraction=0, walls="bulk": [
        point(beads, size_of(beads) * np.ones(3), attraction, walls) for beads in LENGTHS
    ]


def test_the_fit_removes_the_leading_correction_and_its_error_is_its_scatter(made_up):
    draw = np.random.default_rng(1)

    def size(beads):
        return beads**1.176 * np.exp(-0.3 * beads**-0.528 + draw.normal(0, 1e-3, 3))

    fits = [with_size_scaling(made_up(size))[-1].tables["size_exponent"] for _ in range(200)]
    misses = np.concatenate([(fit["nu"] - 0.588) / fit["nu_err"] for fit in fits])
    assert abs(misses.mean()) < 4 / np.sqrt(600)
    assert misses.std() == pytest.approx(1, abs=4 / np.sqrt(1200))
    assert np.mean([fit["supported"] for fit in fits]) > 0.97


def test_a_good_fit_is_not_supported_where_the_beads_attract_each_other(made_up):
    longest = with_size_scaling(made_up(lambda beads: beads**1.1, attraction=0.075))[-1]
    assert longest.tables["size_exponent"]["supported"].tolist() == [0, 0, 1]
    assert longest.tables["size_scaling"]["supported"].all()


def test_a_good_fit_is_not_supported_between_walls(made_up):
    longest = with_size_scaling(made_up(lambda beads: beads**1.5, walls="slit"))[-1]
    assert not longest.tables["size_exponent"]["supported"].any()


def test_a_fit_that_fails_or_rests_on_an_unsettled_point_is_not_supported(made_up):
    curved = made_up(lambda beads: beads + beads**2 / 1000)
    assert not with_size_scaling(curved)[-1].tables["size_exponent"]["supported"].any()
    first, *others = made_up(lambda beads: beads)
    compared = with_size_scaling(
        [replace(first, warnings=[Caveat("not_equilibrated", "")]), *others]
    )
    assert not compared[-1].tables["size_exponent"]["supported"].any()
    assert [each.tables["size_scaling"]["supported"].all() for each in compared[1:3]] == [0, 1]


def test_a_chain_is_ideal_where_its_exponent_crosses_one_half(made_up):
    points = made_up(lambda beads: beads ** (1 + 0.2 * (TEMPERATURES - 3.7)))
    table = with_size_scaling(points)[1].tables["collapse"]
    assert table["ideal_temperature"] == pytest.approx([3.7])
    assert table["ideal_temperature_err"] == pytest.approx([2**0.5 / 1000 / np.log(4) / 0.1])
