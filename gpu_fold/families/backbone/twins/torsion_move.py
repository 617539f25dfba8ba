"""Turn one torsion by any angle (pivot) or a small one (nudge), or tilt a peptide plane (crank).

Each move is symmetric given its kind, place and size, so all chains may share those draws.
"""

from typing import NamedTuple

from numpy import int64, uint64

from gpu_fold.backends.arguments import Schedule
from gpu_fold.backends.cpu.lanes import Mask, device, short, where
from gpu_fold.backends.cpu.reals import Real, choose, real
from gpu_fold.backends.layout import MOVE_SHARE_BITS
from gpu_fold.backends.twins.random import budget_from, next_word, shared_draw
from gpu_fold.families.backbone.arguments import Force
from gpu_fold.families.backbone.layout import CRANK, SMALL_TURN_BITS, TORSION_PIVOT
from gpu_fold.families.backbone.twins.chain import TorsionChain, build_atoms
from gpu_fold.families.backbone.twins.energy import pair_energy


class Twist(NamedTuple):
    """A crank turns torsions `first` and `last` in opposite senses. The angle has `bits` bits."""

    move: int
    first: int
    last: int
    bits: int


@device
def draw_twist(force: Force, schedule: Schedule, step: int) -> Twist:
    draw = shared_draw(schedule.seed, step)
    low, place, move = int(int64(draw)), int(int64(draw >> uint64(32))), 0
    while low & (1 << MOVE_SHARE_BITS) - 1 >= schedule.move_shares[move]:
        move += 1
    bits = 16 if move == TORSION_PIVOT else SMALL_TURN_BITS + (low >> MOVE_SHARE_BITS & 3)
    if move == CRANK:
        psi = 2 * (place * (force.residues - 1) >> 32) + 1
        return Twist(move, psi, psi + 1, bits)
    torsion = place * 2 * force.residues >> 32
    return Twist(move, torsion, torsion, bits)


@device
def rescore(chain: TorsionChain, force: Force, first: int, last: int) -> Real:
    """The change in energy, if only residues `first` to `last` have new torsions."""
    build_atoms(chain, force)
    change = real(0)
    for j in range(first, force.residues):
        for i in range(min(last, j) + 1):
            row = j * (j + 1) // 2 + i
            chain.trial[row] = pair_energy(chain, force, i, j)
            change += chain.trial[row] - chain.pair[row]
    return change


@device
def keep_scores(chain: TorsionChain, force: Force, first: int, last: int, accepted: Mask) -> None:
    for j in range(first, force.residues):
        for row in range(j * (j + 1) // 2, j * (j + 1) // 2 + min(last, j) + 1):
            chain.pair[row] = choose(accepted, chain.trial[row], chain.pair[row])


@device
def try_twist(chain: TorsionChain, force: Force, twist: Twist, coldness: Real) -> Mask:
    """Angles are odd numbers, so they are symmetric about 0. An infinite or NaN cost is refused."""
    angle = short((next_word(chain.stream) >> 32 - twist.bits | 1) - (1 << twist.bits - 1))
    old_first, old_last = chain.torsion[twist.first], chain.torsion[twist.last]
    chain.torsion[twist.last] = old_last - angle
    chain.torsion[twist.first] = old_first + angle
    cost = rescore(chain, force, twist.first // 2, twist.last // 2) * coldness
    accepted = cost < real(budget_from(next_word(chain.stream), force.log_table))
    keep_scores(chain, force, twist.first // 2, twist.last // 2, accepted)
    chain.torsion[twist.last] = where(accepted, chain.torsion[twist.last], old_last)
    chain.torsion[twist.first] = where(accepted, chain.torsion[twist.first], old_first)
    return accepted
