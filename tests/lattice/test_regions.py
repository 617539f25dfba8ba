"""A run among obstacles must show that its chains get past them."""

import itertools

import numpy as np
import pytest
from scipy.ndimage import label

import gpu_fold
from gpu_fold.families.lattice.analysis.checks.regions import (
    CODE,
    FALSE_ALARMS,
    chance_without_memory,
)
from gpu_fold.families.lattice.model.regions import REGIONS, regions_of
from tests.support.studies import codes, disagreements, hp, job_of, lattice_study, point_of, walls

CHAIN = hp("HPHPPHHPHPPH", 2)
# A small and a large chamber, joined by a bent channel that is one site wide.
CHAMBERS = walls("box", 30) | {
    "obstacles": [
        [x, y]
        for x, y in itertools.product(range(30), repeat=2)
        if not (max(x, y) < 5 or min(x, y) >= 18 or x == 0 or y == 29)
    ]
}
SCATTERED = walls("box", 12) | {"obstacles": 0.15}
_SPACES, _ = label(np.random.default_rng(2).random((40, 40)) > 0.4)
_LARGEST = np.bincount(_SPACES[_SPACES > 0]).argmax()
MAZE = walls("box", 40) | {"obstacles": np.argwhere(_SPACES != _LARGEST).tolist()}
RUNS = {
    "population": {"steps": 2e5, "chains": 32},
    "wang-landau": {"steps": 5e6},
    "replica-exchange": {"steps": 5e5, "temperatures": np.geomspace(0.3, 2, 12).tolist()},
}


def misses(point, room):
    exact = point_of(lattice_study(CHAIN, room, "exact")).thermodynamics([0.5, 1])
    wanted = {name: exact[name] for name in ("energy", "wall_p", "obstacle_contacts")}
    return disagreements(point.thermodynamics([0.5, 1]), wanted, 8, len(RUNS))


@pytest.mark.thorough
@pytest.mark.parametrize("kind", RUNS)
def test_a_narrow_passage_is_reported_and_shows_in_the_errors(kind):
    point = point_of(lattice_study(CHAIN, CHAMBERS, kind, **RUNS[kind]))
    assert CODE in codes(point)
    assert misses(point, CHAMBERS) == {}


@pytest.mark.thorough
def test_one_start_gives_a_wrong_answer_with_small_errors_and_is_reported(tmp_path):
    study = lattice_study(CHAIN, MAZE, "population", start="unfolded", **RUNS["population"])
    with pytest.warns(gpu_fold.ConvergenceWarning):
        gpu_fold.run(study, tmp_path)
    (point,) = gpu_fold.load(tmp_path).points
    assert "wall_p" in misses(point, MAZE)
    assert "began in one region" in {each.code: each.message for each in point.warnings}[CODE]


@pytest.mark.thorough
@pytest.mark.parametrize("kind", RUNS)
def test_scattered_obstacles_are_passed(kind):
    point = point_of(lattice_study(CHAIN, SCATTERED, kind, **RUNS[kind]))
    assert CODE not in codes(point)
    assert misses(point, SCATTERED) == {}


def test_a_search_need_not_pass_the_obstacles():
    point = point_of(lattice_study(CHAIN, SCATTERED, steps=1e6, stop_at_energy=-4))
    assert point.lowest_energy <= -4
    assert codes(point) == {"levels_not_converged"}  # as in any search


def test_a_repeat_starts_in_a_slot_of_a_large_box():
    slot = [[x, y] for x in range(44, 57) for y in (49, 51)] + [[56, 50]]
    job = job_of(lattice_study(CHAIN, walls("box", 100) | {"obstacles": slot}, steps=1e4))
    start = job.start_of(0)[0]
    assert np.count_nonzero((start[:, 1] == 50) & (abs(start[:, 0] - 50) < 6)) > len(start) / 2


@pytest.mark.parametrize(
    ("model", "room"),
    [
        (CHAIN, CHAMBERS),
        (CHAIN, SCATTERED),
        ({"kind": "go", "native": "RULFDRU"}, walls("box", 9) | {"obstacles": 0.3}),
    ],
)
def test_the_repeats_start_far_apart_however_many_they_are(model, room):
    job, fewer = (job_of(lattice_study(model, room, repeats=n, steps=1e4)) for n in (REGIONS, 3))
    starts = np.array([job.start_of(pool)[0] for pool in range(REGIONS)])
    assert job.system.holds(starts).all()
    assert (np.abs(np.diff(starts, axis=1)).sum(axis=2) == 1).all()
    assert all(len(np.unique(start, axis=0)) == len(start) for start in starts)
    assert len(set(regions_of(job.system).of(starts))) > REGIONS // 2
    assert all(np.array_equal(fewer.start_of(pool)[0], starts[pool]) for pool in range(3))
    if "native" in model:
        folded = [job.start_of(pool)[1][0] == len(job.system.protein.pairs) for pool in range(4)]
        assert folded == [False, True] * 2


def test_chains_without_memory_give_few_alarms_and_a_closed_chamber_gives_one():
    generator, shares = np.random.default_rng(0), np.arange(1, 9) / 36
    chances = [chance_without_memory(generator.multinomial(12, shares, 8)) for _ in range(30)]
    assert min(chances) > FALSE_ALARMS
    closed = np.full((8, 8), 2)
    closed[0], closed[:, 3] = 0, 0
    closed[0, 3] = 14  # these chains fell into the next region, which no other chain can enter
    assert chance_without_memory(closed) < FALSE_ALARMS
