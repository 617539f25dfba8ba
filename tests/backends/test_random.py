"""The generators against their reference outputs, and acceptance against its formula."""

import numpy as np
import pytest
from numba import njit

from gpu_fold.backends.cpu.lanes import WIDTH, lane_numbers, where, wide
from gpu_fold.backends.layout import LOG_BITS, log_table
from gpu_fold.backends.twins.memory import column, load, store
from gpu_fold.backends.twins.random import budget_from, covers, next_word, shared_draw
from gpu_fold.families.lattice.layout import fixed_point_weights, weighted_bits


@njit
def xoshiro_words(words):
    stream = column(4, wide(0))
    for k in range(4):
        stream[k] = k + 1
    for k in range(len(words)):
        store(words, k, next_word(stream), lane_numbers() == 0)


@njit
def splitmix(seed, step):
    return shared_draw(seed, step)


@njit
def judge(words, costs, coarseness, table, budgets, verdicts):
    every = lane_numbers() >= 0
    for first in range(0, len(words), WIDTH):
        word, cost = load(words, first, every), load(costs, first, every)
        store(budgets, first, budget_from(word, table), every)
        store(
            verdicts, first, where(covers(word, cost, coarseness, every, table), wide(1), 0), every
        )


def judged(words, costs, coarseness=0):
    budgets, verdicts = np.zeros((2, len(words)), np.int32)
    judge(words.view(np.int32), costs.astype(np.int32), coarseness, log_table(), budgets, verdicts)
    return budgets, verdicts == 1


@pytest.fixture(scope="module")
def words():
    """Words of every magnitude, with the edges of the logarithm's table."""
    generator = np.random.default_rng(0)
    spread = generator.integers(2**32, size=1 << 16) >> generator.integers(32, size=1 << 16)
    edges = np.arange(1, 2049) << 21
    return np.concatenate([spread, edges - 1, edges % 2**32]).astype(np.uint32)


def test_xoshiro128_plus_plus_gives_its_reference_outputs():
    found = np.zeros(6, np.int32)
    xoshiro_words(found)
    expected = [641, 1573767, 3222811527, 3517856514, 836907274, 4247214768]
    assert found.view(np.uint32).tolist() == expected


def test_splitmix64_gives_its_reference_outputs():
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [splitmix(np.uint64(1234567), step) for step in range(3)] == expected


def test_the_budget_is_the_logarithm_to_two_units(words):
    budgets, _ = judged(words, np.zeros(len(words)))
    assert budgets.min() >= 0
    assert np.abs(budgets + np.log2((words | 1) / 2**32) * 2**LOG_BITS).max() < 2


@pytest.mark.parametrize("coarseness", [0, 3, 12, 13, 22])
@pytest.mark.parametrize("excess", [-(1 << 30), -200_000, -1, 0, 1, 5, 200_000, 1 << 30])
def test_the_shortcut_never_changes_a_verdict(words, coarseness, excess):
    words = np.repeat(words, WIDTH)  # alone in its group, so that no other lane forces the long way
    budgets, _ = judged(words, np.zeros(len(words)))
    _, verdicts = judged(words, (budgets >> coarseness) + excess, coarseness)
    assert (verdicts == (excess <= 0)).all()


@pytest.mark.parametrize("temperature", [0.001, 0.02, 0.6, 5])
@pytest.mark.parametrize(
    ("binding", "largest"),
    [
        ((1, 0.37, -2, 0), (40, 14, 27, 0)),
        ((1000, 1000, 1000, 0), (2001, 500, 500, 0)),
        ((0, 1, 0, 1e-4), (20, 9, 9, 10**6)),
    ],
)
def test_weights_are_precise_and_cannot_overflow(binding, largest, temperature):
    ranges = [(0, count) for count in largest]
    weight, coarseness = fixed_point_weights(np.array(binding), ranges, np.array([temperature]))
    weight = weight[:, 0] / [1, 1, 1, 2 ** weighted_bits(ranges)]
    assert np.abs(weight) @ largest < 2**31
    recovered = weight * 2.0 ** (coarseness[0] - LOG_BITS) * np.log(2) * temperature
    assert np.abs(recovered - binding).max() < 3e-6 * max(np.abs(binding))
    assert recovered[3] == pytest.approx(binding[3], rel=3e-6)
