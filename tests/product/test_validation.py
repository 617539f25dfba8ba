"""Long runs. docs/evidence/validation.md has their results."""

import math

import pytest

import gpu_fold
from gpu_fold.study.document import override, read_document
from tests.support.studies import codes

pytestmark = pytest.mark.slow


def run(name, *settings):
    results = gpu_fold.run(override(read_document(name), settings).content)
    for point in results.points:
        print(point.parameters, point.melting_temperature, point.diagnostics, point.warnings)
    print(f"{results.sampling_seconds:.0f} s of sampling")
    return results.points


def is_above(higher, lower):
    first, second = higher.melting_temperature, lower.melting_temperature
    return first.value - second.value > 3 * math.hypot(first.error, second.error)


def test_the_knotted_proteins_melt_where_wang_landau_found():
    for point, reference in zip(run("knots-in-bulk"), [0.657, 0.662], strict=True):
        assert point.melting_temperature.value == pytest.approx(reference, abs=0.006)
        assert not point.warnings


def test_a_sticky_cage_gives_one_answer_from_folded_and_unfolded_starts():
    unfolded, native = run(
        "chaperonin",
        "environment.attract_h=1",
        'sampler={kind="replica-exchange"}',
        "sampler.temperatures={from=0.62, to=0.71, count=4}",
        "sampler.steps=1.5e9",
        'sweep.sampler.start=["unfolded", "native"]',
    )
    first, second = unfolded.melting_temperature, native.melting_temperature
    assert abs(first.value - second.value) < 3 * math.hypot(first.error, second.error)
    assert not unfolded.warnings
    assert not native.warnings


def test_local_moves_on_a_long_ladder_are_flagged_although_the_repeats_agree():
    (point,) = run(
        "chaperonin",
        "environment.attract_h=1",
        'sampler={kind="replica-exchange", start="unfolded"}',
        "sampler.moves={kink-jump=1}",
        "sampler.temperatures={from=0.2, to=1.0, count=41}",
        "sampler.steps=1e8",
    )
    assert point.melting_temperature.value < 0.6
    assert "not_equilibrated" in codes(point)


def test_a_smaller_cage_raises_the_melting_temperature_and_leaves_enough_chains_native():
    points = run("cage-size")
    for protein in (points[:4], points[4:]):
        assert is_above(protein[0], protein[1])
        assert is_above(protein[1], protein[3])
    for point in points:
        share = point.estimates["native_probability"]
        assert share.value - 3 * share.error > 0.2
        assert not point.warnings


def test_sticky_walls_lower_the_melting_temperature_but_not_with_the_last_decorations():
    walls, decorated = run("sticky-walls"), run("decorations")
    for protein, last in (walls[:4], decorated[1]), (walls[4:], decorated[3]):
        assert is_above(protein[0], protein[2])
        assert is_above(protein[2], protein[3])
        assert is_above(last, protein[0])


def test_the_fold_switches_next_to_n1():
    hairpin, neighbour, *_, helix = points = run("fold-switch")
    assert helix.estimates["alpha"].value == pytest.approx(12, abs=0.3)
    assert helix.estimates["end_to_end_distance"].value == pytest.approx(23, abs=1)
    assert hairpin.estimates["end_to_end_distance"].value == pytest.approx(7, abs=1)
    assert min(point.estimates["beta"].value for point in (hairpin, neighbour)) > 6.4
    assert min(point.estimates["alpha"].value for point in points[2:]) > 9
    assert not any(point.warnings for point in points)
