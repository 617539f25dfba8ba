"""Translations and hops: rigid shifts along an axis that has walls, or along a patterned surface.

Local moves take very long to cross a large room.

A hop goes to a wall, however distant, or back. The shifts along one axis that keep a chain inside
give n positions in a row. From the last in the drawn direction, a hop proposes any of the other
n - 1. From those it proposes the last. So each direction keeps detailed balance by itself, with a
Hastings factor of n - 1 for leaving the wall and 1 / (n - 1) for going there.
"""

from typing import NamedTuple

from gpu_fold.backends.cpu.lanes import (
    Column,
    Lanes,
    Mask,
    device,
    leading_zeros,
    minimum,
    multiply_high,
    short,
    where,
    wide,
)
from gpu_fold.backends.twins.random import draw_below, log_of
from gpu_fold.families.lattice.layout import ROUND, SPAN_BITS
from gpu_fold.families.lattice.twins.acceptance import Hastings, Proposal
from gpu_fold.families.lattice.twins.engine import Chain, open_rigid_trial
from gpu_fold.families.lattice.twins.geometry import unit_step
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import Room, inside


@device
def draw_shift(chain: Chain, model: Model) -> Lanes:
    """Draw a shift. Each scale of length is equally likely, up to the chain's `reach`."""
    longest = chain.reach >> draw_below(chain.stream, 32 - leading_zeros(chain.reach))
    length = 1 + draw_below(chain.stream, longest)
    return length * unit_step(chain.lattice, draw_below(chain.stream, model.shift_directions))


@device
def shift_trial(chain: Chain, model: Model, sites: Column, shift: Lanes) -> Mask:
    """Make the shifted `sites` the trial, and say whether it fits."""
    fits = short(1)
    open_rigid_trial(chain, model)
    for bead in range(model.beads):
        chain.trial[bead] = sites[bead] + shift
        fits = where(inside(model, chain.room, chain.trial[bead]), fits, 0)
    return fits == 1


class Leeway(NamedTuple):
    """By how many sites a chain can shift in a direction, and against it."""

    ahead: Lanes
    behind: Lanes


@device
def off_centre(model: Model, room: Room, site: Lanes, axis: Lanes) -> Lanes:
    """Twice the distance of a site from the middle of the room, with its sign.

    It is 0 along a free axis.
    """
    low, mask = axis * model.field_bits, (1 << model.field_bits) - 1
    return 2 * ((site & model.bounded) >> low & mask) - (room.far_corner >> low & mask)


@device
def chord_length(model: Model, room: Room, site: Lanes, along: Lanes) -> Lanes:
    """The length, rounded down, of the chord of the room on which a site is `along` off centre."""
    size = (room.far_corner & ((1 << model.field_bits) - 1)) + 1
    if model.walls != ROUND:
        return size
    square, root = size * size + along * along, size & 0
    for axis in range(3):
        offset = off_centre(model, room, site, axis)
        square -= offset * offset
    bit = 1 << (model.field_bits - 1)
    while bit:
        root += where((root + bit) * (root + bit) <= square, bit, 0)
        bit >>= 1
    return root


@device
def leeway_of(chain: Chain, model: Model, direction: Lanes) -> Leeway:
    """This works on coordinates, and tries no shift, since a long one could wrap around."""
    ahead = behind = short(1 << SPAN_BITS)
    for bead in range(model.beads):
        along = off_centre(model, chain.room, chain.site[bead], direction >> 1)
        along = where((direction & 1) == 0, along, -along)
        chord = chord_length(model, chain.room, chain.site[bead], along)
        ahead = minimum(ahead, short((chord - along) >> 1))
        behind = minimum(behind, short((chord + along) >> 1))
    return Leeway(ahead, behind)


@device
def propose_hop(chain: Chain, model: Model, direction: Lanes, word: Lanes) -> Proposal:
    """`direction` is below `model.wall_directions`.

    The random `word` chooses the position of a chain that leaves the wall.
    """
    ahead, behind = leeway_of(chain, model, direction)
    others = ahead + behind
    log_others = log_of(wide(others), model.log_table)
    length = where(ahead == 0, -1 - short(multiply_high(word, others)), ahead)
    shift = length * unit_step(chain.lattice, direction)
    open_rigid_trial(chain, model)
    for bead in range(model.beads):
        chain.trial[bead] = chain.site[bead] + shift
    return Proposal(others > 0, Hastings(bool(1), where(ahead == 0, log_others, -log_others)))
