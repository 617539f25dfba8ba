"""The opposite starts of a peptide, and the checks that it has forgotten them."""

from dataclasses import replace

import numpy as np
import pytest

import gpu_fold
from gpu_fold.families.peptide.analysis.ladder import analyse
from gpu_fold.families.peptide.engine.backend import OpenMMBackend
from gpu_fold.families.peptide.engine.chemistry import topology_of
from gpu_fold.families.peptide.engine.starts import starting_points
from gpu_fold.families.peptide.model.atoms import dihedrals, lengths
from gpu_fold.families.peptide.model.solution import Start
from gpu_fold.families.peptide.samplers.assemble import assemble
from gpu_fold.families.peptide.samplers.ladder import PeptideBatch
from gpu_fold.families.peptide.samplers.measure import Contacts
from gpu_fold.families.peptide.samples import PEPTIDE_SUMS
from gpu_fold.structure.native import distances
from tests.peptide.test_input import EVERY, angles, hairpin, handedness, solution_of
from tests.peptide.test_runs import SLIT, sampled
from tests.reference.peptide import peptide_study
from tests.support.studies import job_of

GRAPHENE = {"kind": "graphene"}


@pytest.mark.parametrize(
    ("sequence", "room"), [(EVERY, None), ("A8", SLIT), ("hairpin", SLIT | {"size": 18})], ids=str
)
def test_a_coil_is_the_same_molecule_without_its_contacts_and_fits(sequence, room):
    solution = solution_of(sequence, room, **(hairpin() if sequence == "hairpin" else {}))
    native, (points,) = solution.peptide, starting_points(solution, [Start(True, False)])
    coil, heavy = native.at(points), native.heavy
    bonds = np.array([[atom.index for atom in bond] for bond in topology_of(native).bonds()])
    assert lengths(points, bonds) == pytest.approx(lengths(native.points, bonds))
    assert handedness(coil) == handedness(native)
    assert Contacts.of(native, solution.native).q(points) < 0.1
    assert coil.diameter < solution.surroundings.edge - 4.5
    assert solution.surroundings.depth(points[heavy]).min() >= 2.6
    apart = native.residue_of[heavy] - native.residue_of[heavy, None] > 1
    assert distances(points[heavy], points[heavy])[apart].min() > 2.5


def test_a_single_residue_starts_on_the_other_side_of_its_map():
    solution = solution_of("A")
    (points,) = starting_points(solution, [Start(True, False)])
    assert angles(solution.peptide)[0, 1] < 0 < 90 < angles(solution.peptide.at(points))[0, 1]


@pytest.mark.parametrize("sequence", ["AA", "PA", "AAP"])
def test_an_end_without_a_cap_is_unfolded_too(sequence):
    solution = solution_of(sequence, caps="none")
    (points,), index = starting_points(solution, [Start(True, False)]), solution.peptide.index
    psi = [index[0, "N"], index[0, "CA"], index[0, "C"], index[1, "N"]]
    assert abs(dihedrals(solution.peptide.points[psi])) < 90 < abs(dihedrals(points[psi]))
    assert handedness(solution.peptide.at(points)) == handedness(solution.peptide)


@pytest.mark.parametrize("caps", ["none", "methyl"])
def test_a_peptide_without_a_variable_to_follow_does_not_pass(caps):
    (point,) = gpu_fold.run(peptide_study("AA", None, {"caps": caps}, temperatures=[300])).points
    assert ("shape_not_followed" in dict(point.warnings)) == (caps == "none")


@pytest.mark.parametrize(
    ("keys", "start", "helical"),
    [
        ({}, None, [1, 0, 1, 0]),
        ({}, "native", [1] * 4),
        ({}, "unfolded", [0] * 4),
        ({"torsions": [-75, 150]}, None, [0] * 4),
        ({"torsions": [-75, 150]}, "opposite", [1, 0, 1, 0]),
    ],
)
def test_a_start_of_the_model_counts_as_the_unfolded_one(keys, start, helical):
    job = job_of(peptide_study("A", None, keys, repeats=4, start=start))
    starts = starting_points(job.system, [*map(job.start_of, job.pools)])
    psi = np.array([angles(job.system.peptide.at(points))[0, 1] for points in starts])
    assert (psi < 0).tolist() == helical
    assert not keys or psi[1] == pytest.approx(150, abs=2)
    # Format 1 knew only the start of the model, and its runs must keep their names.
    assert ("start" in job.settings) == (start != "native" and not (keys and not start))


def test_a_native_that_does_not_fit_cannot_be_a_start():
    room, flat = SLIT | {"size": 10}, {"torsions": [-140, 150]}
    job_of(peptide_study("A8", room, flat))
    with pytest.raises(gpu_fold.InputError, match=r"sampler\.start: the peptide does not fit"):
        job_of(peptide_study("A8", room, flat, start="opposite"))


@pytest.mark.parametrize(
    ("room", "held"), [(GRAPHENE, [1, 0, 0, 1]), (SLIT | {"size": 18}, [0, 1, 1, 0])], ids=str
)
def test_each_repeat_is_held_at_its_own_start_while_the_water_settles(room, held):
    job = job_of(peptide_study("A", room, repeats=4, temperatures=[300], equilibration=0.2))
    batch = PeptideBatch(job.pools, OpenMMBackend(False, 1))
    batch.advance(job.settling)
    found = [state["position"][0, : len(job.system.native)] for state in batch.states()]
    assert [sampled(job.system, points)[0]["held"] for points in found] == held
    assert [abs(angles(job.system.peptide.at(p))[0, 1]) > 100 for p in found] == [0, 1, 0, 1]


def test_arrivals_and_departures_are_counted():
    solution, sides = solution_of("A", GRAPHENE), np.zeros(3, np.int8)
    shifted = (solution.peptide.points + np.array([0, 0, z]) for z in (0, 2, 0, 5, 2, 0))
    sums = [sampled(solution, points, sides)[0] for points in shifted]
    assert [each["departures"] - each["arrivals"] for each in sums] == [0, 0, 0, 1, 0, -1]


def planted(repeats=8, start=None, **means):
    """Samples on graphene, whose sums have these means for each repeat, and some noise."""
    job = job_of(peptide_study("A6", GRAPHENE, repeats=repeats, temperatures=[300], start=start))
    blank, tally = assemble(job, []), np.zeros((repeats, 16, 1), int)
    usual = dict.fromkeys(PEPTIDE_SUMS, 0.5) | means
    sums = np.stack([np.broadcast_to(usual[name], repeats) for name in PEPTIDE_SUMS], axis=-1)
    noise = np.random.default_rng(0).normal(size=(repeats, 16, 1, len(PEPTIDE_SUMS)))
    sums = sums[:, None, None] * (1 + 0.01 * noise * (sums[:, None, None] != 1))
    samples = replace(
        blank,
        repeats=np.ones(repeats, int),
        rounds=np.full((repeats, 16), 10),
        **dict.fromkeys(("swaps", "offers"), tally),
        **dict.fromkeys(("accepted", "tried"), tally[..., None][..., :0]),
        round_trips=tally[..., 0],
        rung_sums=10 * sums,
    )
    return analyse(samples, {})


@pytest.mark.parametrize(
    ("means", "code", "words"),
    [
        ({"q_n_nn": [0.6, 0.4] * 4}, "starts_disagree", "began native and unfolded"),
        ({"held": [0.6, 0.4, 0.4, 0.6] * 2}, "starts_disagree", "on the sheet and far from it"),
        ({"departures": 0.01}, "not_equilibrated", "left the surface only 11 times"),
        ({"held": 0}, "wall_not_touched", "None of"),
        ({"held": 1, "start": "native"}, "wall_not_left", "sampler.start=opposite"),
    ],
)
def test_a_peptide_that_keeps_to_one_side_is_flagged(means, code, words):
    assert code not in dict(planted().warnings)
    assert words in " ".join(text for each, text in planted(**means).warnings if each == code)


def test_two_repeats_that_differ_in_both_starts_are_compared_once():
    message = dict(planted(2, q_n_nn=[0.6, 0.4]).warnings)["starts_disagree"]
    assert message.count("The repeats remember") == 1
    assert "native (on the sheet) and unfolded (far from it)" in message


def test_a_peptide_that_arrives_from_afar_and_stays_is_not_doubted():
    point = planted(held=1, away=0, arrivals=0, departures=0)
    assert not {"wall_not_left", "not_equilibrated", "starts_disagree"} & {*dict(point.warnings)}
