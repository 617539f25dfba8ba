"""The real move kernels, applied to every conformation of a short chain."""

import inspect
import itertools
import math
import types
from collections import Counter

import numpy as np
import pytest
from numba import njit
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gpu_fold.backends.cpu.lanes import WIDTH, lane_numbers, short, where, wide
from gpu_fold.backends.twins.memory import column
from gpu_fold.families.lattice.model import packing as packings
from gpu_fold.families.lattice.samplers.batch_arguments import starting_chains
from gpu_fold.families.lattice.twins.acceptance import Rule
from gpu_fold.families.lattice.twins.chain import load_chain, store_chain
from gpu_fold.families.lattice.twins.engine import new_chain
from gpu_fold.families.lattice.twins.model import model_of
from gpu_fold.families.lattice.twins.moves import pull as pull_module
from gpu_fold.families.lattice.twins.moves.kink_jump import kink_jump
from gpu_fold.families.lattice.twins.moves.pivot import propose_pivot, propose_turn
from gpu_fold.families.lattice.twins.moves.pull import propose_pull
from gpu_fold.families.lattice.twins.moves.rebridge import (
    propose_end_rebridging,
    propose_rebridging,
)
from gpu_fold.families.lattice.twins.moves.translate import shift_trial
from tests.reference import enumeration
from tests.support.studies import hp, job_of, lattice_study, walls

KINK, PULL, SHIFT, END, REBRIDGE, PIVOT, TURN = range(7)
NO_TABLE = np.zeros((1, 1), dtype=np.int64)
# Beads, dimension, environment and size.
SPACES = {
    "cubic": (7, 3, "bulk", 0),
    "square": (10, 2, "bulk", 0),
    "surface": (6, 3, "surface", 6),
    "line": (8, 2, "surface", 8),
    "box": (7, 3, "box", 3),
    "tube": (6, 3, "tube", 4),
}


@njit(_nrt=False)
def apply_move(model, chains, table, move, a, b):
    """One move of every chain, at infinite temperature, with the draws `a` and `b`."""
    for first in range(0, chains.chains, WIDTH):
        active = lane_numbers() < min(chains.chains - first, WIDTH)
        chain = new_chain(model, chains, first, active, table)
        load_chain(chain, model, chains, first, active)
        if move == KINK:
            weight, zero = column(4, wide(0)), wide(0)
            weight[0] = weight[1] = weight[2] = weight[3] = zero
            rule = Rule(bool(0), weight, zero, weight, 0, weight, zero, zero, table)
            kink_jump(chain, model, rule, a, b)
            store_chain(chain, model, chains, first, active)
            continue
        if move == PULL:
            allowed = propose_pull(chain, model, short(a))
        elif move == SHIFT:
            allowed = shift_trial(chain, model, chain.site, short(a))
        elif move == END:
            allowed = propose_end_rebridging(chain, model, a, short(b))
        elif move == REBRIDGE:
            allowed = propose_rebridging(chain, model, wide(a), wide(b))
        elif move == PIVOT:
            allowed = propose_pivot(chain, model, a, short(b))
        else:
            allowed = propose_turn(chain, model, a, short(b))
        for k in range(model.beads):
            chain.site[k] = where(allowed, chain.trial[k], chain.site[k])
        store_chain(chain, model, chains, first, active)


def with_pull(propose):
    """`apply_move`, with another proposal in place of the pull."""
    scope = {**globals(), "propose_pull": propose}
    return njit(_nrt=False)(types.FunctionType(apply_move.py_func.__code__, scope))


@njit
def count_pulls(model):
    return pull_module.pull_choices(model)


def midpoints(count):
    """Random words that fall once in each of `count` equal parts."""
    return [(2 * k + 1) * 2**31 // count for k in range(count)]


class Space:
    """All conformations, up to translation along the axes without walls."""

    def __init__(self, beads, dimension, shape, size):
        job = job_of(
            lattice_study(hp("H" * beads, dimension), walls(shape, size) if size else None, steps=1)
        )
        self.beads, self.directions, self.shape = beads, 2 * dimension, shape
        self.packing = packings.packing_for(job.system)
        self.sites = self.packing.pack(
            enumeration.placements(beads, size, shape, dimension)
        ).T.copy()
        models, one = starting_chains(job.pools)
        self.model = model_of.py_func(models, one, 0, ((), ()))
        many = (np.repeat(v[..., :1], self.sites.shape[1], axis=-1) for v in one[2:])
        self.chains = one._make([np.int32(self.sites.shape[1]), one.words, *many])
        self.mixer = np.random.default_rng(0).integers(2**40, size=beads)
        self.order = np.argsort(self.mixer @ self.sites)
        self.keys = (self.mixer @ self.sites)[self.order]

    def destinations(self, move, a, b=0, word=1, apply=apply_move):
        """Where each conformation goes. `word` seeds the draw of an end's kink jump."""
        sites = self.sites.copy()
        self.chains.stream[:] = (word * np.arange(1, 9, 2)).astype(np.int32)[:, None]
        apply(self.model, self.chains._replace(site=sites), NO_TABLE, move, a, b)
        sites -= sites[0] & ~sites.dtype.type(self.model.bounded)
        found = self.order[np.searchsorted(self.keys, self.mixer @ sites) % len(self.keys)]
        assert np.array_equal(self.sites[:, found], sites), "not a conformation"
        return found

    def matrix(self, destinations):
        """How many of the draws lead from each conformation to each other one."""
        moved = [(np.flatnonzero(to != np.arange(len(to))), to) for to in destinations]
        pairs = np.hstack([(start, to[start]) for start, to in moved])
        return coo_array((np.ones(pairs.shape[1]), pairs), shape=[len(self.keys)] * 2).tocsr()

    def pulls(self, apply=apply_move):
        choices = 2 * (self.directions**2 + (self.directions - 2) * (self.beads - 1))
        assert choices == count_pulls(self.model)
        return self.matrix(self.destinations(PULL, k, apply=apply) for k in range(choices))


def is_symmetric(matrix):
    assert matrix.nnz
    return (matrix != matrix.T).nnz == 0


@pytest.fixture(scope="module", params=SPACES)
def space(request):
    return Space(*SPACES[request.param])


@pytest.mark.thorough
def test_corners_and_cranks_undo_themselves_given_the_shared_draw(space):
    for bead, turn in itertools.product(range(1, space.beads - 1), range(space.directions - 3)):
        to = space.destinations(KINK, bead, turn)
        assert (to[to] == np.arange(len(to))).all()
        assert (to != np.arange(len(to))).any()


@pytest.mark.thorough
def test_an_end_has_every_other_choice_and_is_symmetric(space):
    for bead in (0, space.beads - 1):
        words = np.random.default_rng(0).integers(2**31, size=40)
        choices = Counter(space.destinations(KINK, bead, word=word).tobytes() for word in words)
        assert len(choices) == space.directions - 1
        assert is_symmetric(space.matrix(np.frombuffer(choice, np.int64) for choice in choices))


def test_pulls_are_symmetric_and_connect_every_conformation(space):
    matrix = space.pulls()
    assert is_symmetric(matrix)
    # Pulls keep the colour of each bead's site, so in a box the two colourings stay apart.
    assert connected_components(matrix)[0] == (2 if space.shape == "box" else 1)


@pytest.fixture(scope="module")
def apply_hooked_pull():
    source = inspect.getsource(pull_module.propose_pull.py_func)
    assert source.count(" & ~hook") == 1
    scope = dict(vars(pull_module))
    exec(source.replace(" & ~hook", ""), scope)
    return with_pull(scope["propose_pull"])


@pytest.mark.thorough
def test_the_same_check_fails_if_hooked_end_pulls_are_let_in(space, apply_hooked_pull):
    assert not is_symmetric(space.pulls(apply_hooked_pull))


def test_end_rebridging_is_symmetric_given_the_end(space):
    for end in (0, space.beads - 1):
        directions = range(space.directions)
        assert is_symmetric(space.matrix(space.destinations(END, end, k) for k in directions))


@pytest.mark.thorough
@pytest.mark.parametrize(
    "case", [(8, 3, "slit", 2), (10, 2, "bulk", 0), (9, 2, "surface", 4)], ids=str
)
def test_both_types_of_bond_rebridging_are_symmetric(case):
    space = Space(*case)
    sides, rings = space.directions - 2, math.lcm(*range(2, space.beads - 1, 2))
    type_1 = type_2 = 0
    for first in midpoints(sides * (space.beads - 1)):
        ends = np.array([space.destinations(REBRIDGE, first, b) for b in midpoints(sides * rings)])
        # Type 2 ignores the second draw.
        sure = (ends == ends[0]).all(axis=0)
        type_1 += space.matrix(np.where(sure, np.arange(len(sure)), ends))
        type_2 += space.matrix([np.where(sure, ends[0], np.arange(len(sure)))])
    assert is_symmetric(type_1)
    assert is_symmetric(type_2)


@pytest.mark.thorough
@pytest.mark.parametrize("move", [PIVOT, TURN], ids=["pivot", "turn"])
def test_pivots_and_turns_are_symmetric_given_the_bead(space, move):
    for bead in range(1, space.beads - 1):
        draws = [space.destinations(move, bead, k) for k in range(8 * space.directions)]
        assert is_symmetric(space.matrix(draws))
    if move == TURN:
        assert len({to.tobytes() for to in draws}) == (48 if space.directions == 6 else 8)


@pytest.mark.parametrize("name", ["surface", "line", "box", "tube"])
def test_a_shift_is_undone_by_the_opposite_one(name):
    space = Space(*SPACES[name])
    for unit in (1, space.packing.y, space.packing.z)[: space.packing.bounded]:
        assert is_symmetric(space.matrix(space.destinations(SHIFT, s) for s in (unit, -unit)))


@pytest.mark.parametrize(
    ("packing", "beads", "extent"),
    [
        (packings.SHORT_CHAIN, packings.SHORT_CHAIN_BEADS, (70, 70, 70)),
        (packings.FLAT_CHAIN, packings.FLAT_CHAIN_BEADS, (361, 361, 0)),
        (packings.THIN_SLAB, packings.THIN_SLAB_BEADS, (packings.THIN_SLAB_SIZE + 2, 45, 45)),
        (packings.SMALL_BOX, packings.SMALL_TUBE_BEADS, (18, 18, 64)),
    ],
    ids=["cubic", "square", "slab", "tube"],
)
def test_no_two_sites_within_reach_of_a_chain_share_an_integer(packing, beads, extent):
    offsets = np.mgrid[tuple(slice(-e, e + 1) for e in extent)].reshape(3, -1).T
    distances = np.abs(offsets[packing.pack(offsets) == 0]).sum(axis=1)
    assert np.sort(distances)[:2].tolist() == [0, beads + 3]
