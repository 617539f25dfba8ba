"""The distinct contact maps of a chain, from all its conformations or from the most compact ones.

Conformations that a rotation or a mirror maps onto each other count once. One and its reverse,
which runs through the same sites from the other end, count as two.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.compiling import compiled
from gpu_fold.families.lattice.model.protein import most_contacts

# A map is KEY_WORDS numbers, each with the partners of four odd beads in 16 bits apiece.
KEY_WORDS = 4
# An odd multiplier that spreads the maps over a table: 2^64 over the golden ratio, with a sign.
SPREAD = -0x61C8864680B583EB
FIRST_TABLE_BITS = 16


class ContactMaps(NamedTuple):
    """`partners` `[map, odd bead]` has a bit for each even bead that the odd one touches.

    `shape` `[map, bond]` has the directions of the bonds of one conformation with that map.
    """

    partners: NDArray[np.int16]
    conformations: NDArray[np.int32]
    shape: NDArray[np.int8]
    contacts: NDArray[np.int64]


@compiled
def _enter(
    key: NDArray[np.int64],
    ways: NDArray[np.int8],
    table: NDArray[np.int64],
    shapes: NDArray[np.int8],
) -> bool:
    """Count a walk in a hash table, whose rows are a map and its count. Say if its map is new."""
    mixed = 0
    for word in range(KEY_WORDS):
        mixed = ((mixed ^ mixed >> 29) + key[word]) * SPREAD
    row = ((mixed ^ mixed >> 29) * SPREAD >> 32) & len(table) - 1
    while table[row, KEY_WORDS]:
        differs = 0
        for word in range(KEY_WORDS):
            differs |= table[row, word] ^ key[word]
        if not differs:
            table[row, KEY_WORDS] += 1
            return False
        row = row + 1 & len(table) - 1
    table[row, KEY_WORDS] = 1
    for word in range(KEY_WORDS):
        table[row, word] = key[word]
    for bond in range(shapes.shape[1]):
        shapes[row, bond] = ways[bond + 1]
    return True


@compiled
def _walk_all(
    dimension: int,
    least_contacts: int,
    most_lines: int,
    widest_shadow: int,
    table: NDArray[np.int64],
    shapes: NDArray[np.int8],
) -> bool:
    """Grow every walk depth first, unless the table gets too full.

    A walk's shadow along an axis is the number of lines along that axis that have a bead. A walk is
    given up when one shadow, or the sum of them all, has grown too large for `least_contacts`.
    """
    beads, edge = shapes.shape[1] + 1, 2 * shapes.shape[1] + 3
    strides, owner = np.array([1, edge, edge * edge]), np.full(edge**3, -1, np.int8)
    on_line, shadow = np.zeros((3, edge**3), np.int8), np.zeros(3, np.int64)
    site, line = np.full(beads, edge**3 // 2), np.zeros((beads, 3), np.int64)
    axes_used, contacts = np.zeros(beads, np.int64), np.zeros(beads, np.int64)
    ways, keys = np.full(beads, -1, np.int8), np.zeros((beads, KEY_WORDS), np.int64)
    owner[site[0]], bead, maps = 0, 1, 0
    for axis in range(dimension):
        line[0, axis], on_line[axis, site[0]], shadow[axis] = site[0], 1, 1
    while bead:
        if ways[bead] >= 0 and owner[site[bead]] == bead:
            owner[site[bead]] = -1
            for axis in range(dimension if least_contacts else 0):
                on_line[axis, line[bead, axis]] -= 1
                shadow[axis] -= on_line[axis, line[bead, axis]] == 0
        way = ways[bead] = ways[bead] + 1
        if way == min(2 * dimension, 2 * axes_used[bead - 1] + 1):  # axes are first used in order
            ways[bead], bead = -1, bead - 1
            continue
        step = strides[way >> 1] * (1 - 2 * (way & 1))
        site[bead] = site[bead - 1] + step
        if owner[site[bead]] >= 0:
            continue
        owner[site[bead]], axes_used[bead] = bead, max(axes_used[bead - 1], (way >> 1) + 1)
        lines = widest = 0
        for axis in range(dimension if least_contacts else 0):
            line[bead, axis] = line[bead - 1, axis] + step * (axis != way >> 1)
            shadow[axis] += on_line[axis, line[bead, axis]] == 0
            on_line[axis, line[bead, axis]] += 1
            lines, widest = lines + shadow[axis], max(widest, shadow[axis])
        if lines > most_lines or widest > widest_shadow:
            continue
        contacts[bead] = contacts[bead - 1]
        for word in range(KEY_WORDS):
            keys[bead, word] = keys[bead - 1, word]
        for around in range(2 * dimension):
            other = owner[site[bead] + strides[around >> 1] * (1 - 2 * (around & 1))]
            if 0 <= other < bead - 1:
                odd, even = (bead >> 1, other >> 1) if bead & 1 else (other >> 1, bead >> 1)
                keys[bead, odd >> 2] |= 1 << 16 * (odd & 3) + even
                contacts[bead] += 1
        if bead + 1 < beads:
            bead += 1
        elif contacts[bead] >= least_contacts:
            maps += _enter(keys[bead], ways, table, shapes)
            if 4 * maps > 3 * len(table):
                return False
    return True


def _widest_shadow(beads: int, dimension: int, lines: int) -> int:
    """The product of the shadows is at least beads^(dimension - 1) (Loomis and Whitney 1949)."""
    others = dimension - 1
    return max(n for n in range(lines) if n * (lines - n) ** others >= (others * beads) ** others)


def _with_contacts(beads: int, dimension: int, least: int) -> ContactMaps:
    # n sites on so many lines have at most dimension x n - lines pairs of neighbours.
    lines = dimension * beads - (beads - 1) - least
    limits = (lines, _widest_shadow(beads, dimension, lines)) if least else (0, 0)
    expected = FIRST_TABLE_BITS + 2 if least else (dimension - 1) * beads + 1
    for bits in itertools.count(min(max(expected, FIRST_TABLE_BITS), 24)):
        table, shapes = (
            np.zeros((1 << bits, KEY_WORDS + 1), np.int64),
            np.zeros((1 << bits, beads - 1), np.int8),
        )
        if _walk_all(dimension, least, *limits, table, shapes):
            break
    table, shapes = table[used := table[:, KEY_WORDS] > 0], shapes[used]
    partners = np.ascontiguousarray(table[:, :KEY_WORDS], "<i8").view("<i2")[:, : beads // 2]
    contacts = np.bitwise_count(partners).sum(axis=1, dtype=np.int64)
    order = np.lexsort([*shapes.T[::-1], -contacts])
    counts = table[order, KEY_WORDS].astype(np.int32)
    return ContactMaps(partners[order].astype(np.int16), counts, shapes[order], contacts[order])


def contact_maps(beads: int, dimension: int, compact: bool) -> ContactMaps:
    """The maps with most contacts come first. The `compact` ones have as many as any can have."""
    least = range(most_contacts(beads, dimension) if compact else 0, -1, -1)
    found = (_with_contacts(beads, dimension, contacts) for contacts in least)
    return next(maps for maps in found if len(maps.shape))
