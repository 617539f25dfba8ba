"""The four terms of the energy between two residues. The family's model/energy.py defines them."""

from gpu_fold.backends.cpu.lanes import any_lane, device
from gpu_fold.backends.cpu.reals import Real, choose, fma, greater, lesser, real, root
from gpu_fold.backends.twins.memory import column
from gpu_fold.backends.twins.vectors import Vector, between, dot
from gpu_fold.families.backbone.arguments import Force
from gpu_fold.families.backbone.layout import (
    CUTOFF,
    EXPONENTIAL_TERMS,
    OFFSET,
    SLOPE,
    SQUARINGS,
    STRENGTH,
)
from gpu_fold.families.backbone.model.chain import (
    AMIDE_H,
    AMIDE_N,
    ATOMS,
    CARBONYL_C,
    CARBONYL_O,
    H_LETTER,
    SECOND_H,
    SIDE,
    TURN_LETTER,
)
from gpu_fold.families.backbone.model.energy import BOND_BACKWARD, BOND_FORWARD, CONTACT_GAP
from gpu_fold.families.backbone.twins.chain import TorsionChain, atom

_ATOM_PAIRS = ATOMS * ATOMS


@device
def squared_distance(first: Vector, second: Vector) -> Real:
    gap = between(first, second)
    return dot(gap, gap)


@device
def excluded_volume(chain: TorsionChain, force: Force, i: int, j: int) -> Real:
    """The repulsion of two residues' atoms.

    It takes two passes, since a processor cannot overlap the long dependent chains of one pass.
    """
    table, total, squares = force.repulsion[min(j - i, 2)], real(0), column(_ATOM_PAIRS, real(0))
    for a in range(ATOMS):
        first = atom(chain, i, a)
        for b in range(ATOMS):
            squared = squared_distance(first, atom(chain, j, b))
            squares[ATOMS * a + b] = lesser(squared, table[a, b, CUTOFF])
    first_t, second_t = chain.kind[i] == TURN_LETTER, chain.kind[j] == TURN_LETTER
    for a in range(ATOMS):
        for b in range(ATOMS):
            if table[a, b, STRENGTH] == 0:
                continue
            strength, squared = real(table[a, b, STRENGTH]), squares[ATOMS * a + b]
            if b == SIDE:
                strength = choose(second_t, table[a, SECOND_H, STRENGTH], strength)
            if a == SIDE:
                if_t = real(table[SECOND_H, b, STRENGTH])
                if b == SIDE:
                    if_t = choose(second_t, table[SECOND_H, SECOND_H, STRENGTH], if_t)
                strength = choose(first_t, if_t, strength)
            sixth = 1 / (squared * squared * squared)
            tail = fma(squared, table[a, b, SLOPE], table[a, b, OFFSET])
            total = fma(strength, fma(sixth, sixth, tail), total)
    return total


@device
def local_term(chain: TorsionChain, force: Force, residue: int) -> Real:
    n, h = atom(chain, residue, AMIDE_N), atom(chain, residue, AMIDE_H)
    c, o = atom(chain, residue, CARBONYL_C), atom(chain, residue, CARBONYL_O)
    like = 1 / root(squared_distance(n, o)) + 1 / root(squared_distance(h, c))
    unlike = 1 / root(squared_distance(n, c)) + 1 / root(squared_distance(h, o))
    return (like - unlike) * force.local


@device
def hydrogen_bond(chain: TorsionChain, force: Force, donor: int, acceptor: int) -> Real:
    h, o = atom(chain, donor, AMIDE_H), atom(chain, acceptor, CARBONYL_O)
    gap = between(h, o)
    squared = dot(gap, gap)
    near = squared < force.bond[CUTOFF]
    if not any_lane(near):
        return real(0)
    aim = greater(dot(between(atom(chain, donor, AMIDE_N), h), gap), 0)
    aim *= greater(dot(between(o, atom(chain, acceptor, CARBONYL_C)), gap), 0)
    q = force.bond_squared / squared
    tail = fma(squared, force.bond[SLOPE], force.bond[OFFSET])
    well = fma(q * q * (q * q) * q, fma(q, 5, -6), tail)
    return choose(near, root(aim * q) * well * force.bond[STRENGTH], 0)


@device
def attraction(chain: TorsionChain, force: Force, i: int, j: int) -> Real:
    both = (chain.kind[i] == H_LETTER) & (chain.kind[j] == H_LETTER)
    if not any_lane(both):
        return real(0)
    distance = root(squared_distance(atom(chain, i, SIDE), atom(chain, j, SIDE)))
    d = lesser(distance, force.contact[CUTOFF]) - force.contact_length
    bell = real(force.exponential[0])
    for term in range(1, EXPONENTIAL_TERMS):
        bell = fma(bell, d * d, force.exponential[term])
    for _ in range(SQUARINGS):
        bell *= bell
    well = bell + fma(d, force.contact[SLOPE], force.contact[OFFSET])
    return choose(both, well * force.contact[STRENGTH], 0)


@device
def pair_energy(chain: TorsionChain, force: Force, i: int, j: int) -> Real:
    total, bonds = excluded_volume(chain, force, i, j), real(0)
    if i == j:
        total += local_term(chain, force, i)
    if j - i >= BOND_FORWARD:
        bonds += hydrogen_bond(chain, force, i, j)
    if j - i >= BOND_BACKWARD:
        bonds += hydrogen_bond(chain, force, j, i)
    if j - i >= CONTACT_GAP:
        total += attraction(chain, force, i, j)
    either_t = (chain.kind[i] == TURN_LETTER) | (chain.kind[j] == TURN_LETTER)
    return fma(choose(either_t, force.turn_factor, 1), bonds, total)
