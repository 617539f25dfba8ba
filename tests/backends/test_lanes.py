"""Lanes keep their order through every conversion, and a set of numbers has no other members."""

import numpy as np
import pytest
from numba import njit

from gpu_fold.backends.cpu.lane_sets import gap_in_set, load_set
from gpu_fold.backends.cpu.lane_types import ONLY_AVX2
from gpu_fold.backends.cpu.lanes import (
    WIDTH,
    first_lane,
    lane,
    lane_bits,
    lane_numbers,
    multiply_high,
    saturated,
    short,
    where,
    wide,
)
from gpu_fold.backends.number_sets import BYTES, number_set
from gpu_fold.backends.twins.memory import column, copy_lane, gather, load, store
from gpu_fold.families.lattice.model import packing

SHORT_PACKINGS = packing.SMALL_BOX, packing.SHORT_CHAIN, packing.FLAT_CHAIN, packing.THIN_SLAB


@njit
def convert(shorts, wides, found):
    every, rows = lane_numbers() >= 0, column(3, short(0))
    small, large = load(shorts, 0, every), load(wides, 0, every)
    rows[0], rows[1], rows[2] = small, short(large), saturated(large)
    store(found, 0, wide(rows[1]), every)
    store(found, WIDTH, wide(rows[2]), every)
    store(found, 2 * WIDTH, where(small < 0, large, small), every)
    store(found, 3 * WIDTH, wide(where(large < 0, small, 0)), every)
    store(found, 4 * WIDTH, gather(wides, wide(WIDTH - 1 - lane_numbers())), every)
    store(found, 5 * WIDTH, wide(rows[lane_numbers() & 1]), every)
    store(found, 6 * WIDTH, multiply_high(large, wide(small)), every)
    for at in range(WIDTH):
        copy_lane(rows, 2, rows, 0, at)
        found[7, at], found[8, at] = lane(rows[2], at), first_lane(lane_numbers() >= at)
        found[9, at] = lane_bits(large < 0) >> at & 1
    store(shorts, 0, rows[1], small < 0)


def test_each_lane_keeps_its_number_between_short_and_wide():
    random = np.random.default_rng(0)
    shorts = random.integers(-(1 << 15), 1 << 15, WIDTH).astype(np.int16)
    wides = random.integers(-(1 << 16), 1 << 16, WIDTH).astype(np.int32)
    found, stored, lanes = np.zeros((10, WIDTH), np.int32), shorts.copy(), np.arange(WIDTH)
    convert(stored, wides, found)
    product = wides.view(np.uint32).astype(np.uint64) * shorts.astype(np.int32).view(np.uint32)
    expected = [
        wides.astype(np.int16),
        wides.clip(-(1 << 15), (1 << 15) - 1),
        np.where(shorts < 0, wides, shorts),
        shorts * (wides < 0),
        wides[::-1],
        np.where(lanes & 1, wides.astype(np.int16), shorts),
        (product >> 32).astype(np.int32),
        shorts,
        lanes,
        wides < 0,
    ]
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(stored, np.where(shorts < 0, wides.astype(np.int16), shorts))


@njit
def members_of(rows):
    members, found = load_set(rows), np.zeros(1 << 16, np.int16)
    for first in range(0, len(found), WIDTH):
        is_member = gap_in_set(members, short(first), -lane_numbers())
        store(found, first, where(is_member, 1, 0), lane_numbers() >= 0)
    return np.flatnonzero(found)


@pytest.mark.skipif(not ONLY_AVX2, reason="other processors compare with each step")
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("units", [(1, each.y, each.z) for each in SHORT_PACKINGS])
def test_only_the_steps_of_the_lattice_are_in_their_set(units, dimension):
    steps = tuple(sign * unit for unit in units[:dimension] for sign in (1, -1))
    rows, expected = number_set(steps), np.unique(np.array(steps) % (1 << 16))
    assert np.array_equal(members_of(rows), expected)
    wrong = rows.copy()
    wrong[BYTES] = np.roll(rows[BYTES], 1)
    assert not np.array_equal(members_of(wrong), expected)
