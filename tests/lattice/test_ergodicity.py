"""Runs that cannot reach all their states are right or flagged, and the advice cures them."""

import re
from dataclasses import replace

import numpy as np
import pytest

from gpu_fold.analysis.crossings import count_crossings
from gpu_fold.analysis.opposite_starts import compare_starts
from gpu_fold.families.lattice.analysis.replica_exchange import analyse
from gpu_fold.families.lattice.keys.moves import SEQUENCE_MOVES
from gpu_fold.study.document import override, read_document
from tests.support.advice import settings_in
from tests.support.studies import (
    codes,
    disagreements,
    hp,
    job_of,
    lattice_study,
    point_of,
    sample,
    study,
    walls,
)

NEVER_DESORBS = lattice_study(
    {"kind": "go", "native": "RULFDRUFLD", "sequence": "HPHHPPHPHPH"},
    walls("surface", 40, 1, 1),
    "replica-exchange",
    temperatures=[0.3, 0.38, 0.48, 0.6, 0.8, 1.1],
    moves={"kink-jump": 1},
    steps=3e5,
)
TALL_SURFACE = lattice_study(
    hp("HHPHPPHHPH"), walls("surface", 1000, 1, 1), temperatures=[0.2, 0.5, 1.0], steps=1e6
)
COLD_LADDER = lattice_study(
    hp("2D20", 2), None, "replica-exchange", temperatures=[0.08, 0.12, 0.18], steps=3e5
)


def wrong_columns(point, content):
    table = point.tables["thermodynamics"]
    right = point_of(content | {"sampler": {"kind": "exact"}}).thermodynamics(table["temperature"])
    wanted = {name: right[name] for name in ("energy", "heat_capacity")}
    return disagreements(table, wanted, point.diagnostics["independent_units"])


def as_advised(content, point):
    return override(read_document(content), settings_in(messages(point))).content


def messages(point):
    return " ".join(warning.message for warning in point.warnings)


def test_the_repeats_start_from_every_combination_of_extremes():
    job = job_of(NEVER_DESORBS)
    counts = [job.start_of(pool)[1] for pool in range(8)]
    starts = [(pairs > 0, wall_h + wall_p > 0) for pairs, wall_h, wall_p, *_ in counts]
    assert starts == [(False, False), (True, True), (False, True), (True, False)] * 2


def test_a_chain_that_never_leaves_the_wall_is_flagged_for_that_and_the_advice_frees_it():
    point = point_of(NEVER_DESORBS)
    assert {"starts_disagree", "not_equilibrated"} <= codes(point)
    assert "the energy at the walls" in dict(point.warnings)["not_equilibrated"]
    assert "far from the wall and at the wall" in dict(point.warnings)["starts_disagree"]
    point = point_of(content := as_advised(NEVER_DESORBS, point))
    assert (wrong_columns(point, content), codes(point) - {"peak_at_edge"}) == ({}, set())


def test_hops_find_a_distant_wall_and_without_them_it_is_missed_with_a_warning():
    point = point_of(TALL_SURFACE)
    assert (wrong_columns(point, TALL_SURFACE), point.warnings) == ({}, [])
    near = {name: SEQUENCE_MOVES[name] for name in ("kink-jump", "pull", "pivot")}
    keys = TALL_SURFACE["sampler"] | {"moves": near, "start": "unfolded"}
    point = point_of(content := TALL_SURFACE | {"sampler": keys})
    assert wrong_columns(point, content)
    assert "wall_not_touched" in codes(point)


def test_a_frozen_mixture_is_flagged_and_the_advice_leads_to_the_right_answer():
    point = point_of(content := COLD_LADDER)
    assert "ladder_too_cold" in codes(point)
    for _ in range(3):
        if point.warnings:
            point = point_of(content := as_advised(content, point))
    assert (wrong_columns(point, content), point.warnings) == ({}, [])


@pytest.mark.parametrize(
    ("model", "room", "move"),
    [
        ({"native": "RRRULLLURRRULLL", "dimension": 2}, walls("box", 6), "kink-jump"),
        ({"native": "RULFDRUFLD", "sequence": "HPHHPPHPHPH"}, walls("slit", 4, 0.5), "pivot"),
    ],
)
def test_moves_that_walls_confine_to_part_of_the_states_are_flagged(model, room, move):
    run = {"temperatures": [0.55, 0.8, 1.4], "moves": {move: 1}, "steps": 2e4}
    content = lattice_study({"kind": "go", **model}, room, "replica-exchange", **run)
    assert "moves_may_not_mix" in codes(point_of(content))


def test_each_code_stands_once_and_all_advise_the_same_steps():
    point = point_of(study("k52", steps=1e4, start="unfolded"))
    assert len(codes(point)) == len(point.warnings) > 1
    (steps,) = set(re.findall(r"--set sampler\.steps=(\S+)\.", messages(point)))
    assert float(steps) == point.diagnostics["steps_needed"] > 1e4


@pytest.mark.parametrize("repeats", [2, 4])
def test_few_repeats_use_blocks_of_time_or_say_how_little_they_mean(repeats):
    facts = point_of(study(repeats=repeats, steps=1e5)).diagnostics
    assert (facts["errors_from"], facts["independent_units"]) == ("blocks", 8)
    assert "few_repeats" in codes(point_of(lattice_study(hp("HPHHPH"), steps=1e5, repeats=repeats)))


def test_a_replica_that_only_trades_temperatures_makes_no_crossing():
    """Each replica keeps one energy, while every rung sees them all."""
    (sound,) = sample(study(steps=3e5))
    assert not analyse(sound, {}).warnings
    frozen = replace(sound, series_energy=3.0 * sound.series_replica - 9)
    assert analyse(frozen, {}).diagnostics["energy_crossings"] == 0
    assert "not_equilibrated" in codes(analyse(frozen, {}))


def test_crossings_are_counted_for_each_way_and_chain():
    series = np.array([[0, 1, 2, 1, 0, 2, 1, 2, 0, 2], [2, 1, 1, 1, 1, 1, 1, 1, 1, 0]]).T
    assert count_crossings(series, 0, 2, 9) == (3, 3)
    assert count_crossings(series, 0, 2, 1) == (2, 1)


def test_opposite_starts_raise_the_stated_share_of_false_alarms_and_find_a_true_difference():
    generator, pools, words = np.random.default_rng(1), np.arange(8), [("open", "compact")]

    def alarms(shift, in_time=0):
        def noise():
            return {"x": in_time * generator.normal(size=8)}

        trials = generator.normal(size=(3000, 8)) + shift * (pools % 2)
        return sum(any(compare_starts({"x": each}, pools, words, noise)) for each in trials)

    assert 1 <= alarms(0) <= 21  # 9 are expected
    assert alarms(6) > 2850
    # The scatter in time excuses repeats that agree by chance, and hides no true difference.
    assert alarms(0, in_time=1) <= 4
    assert alarms(6, in_time=1) > 2850
