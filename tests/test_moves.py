"""The real move kernels, applied to every conformation of a short chain."""

import itertools
from collections import Counter

import numpy as np
import pytest
from numba import njit
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gpu_fold.backends import packing as packings
from gpu_fold.backends.cpu.chain import Chain
from gpu_fold.backends.cpu.kink_jump import kink_jump
from gpu_fold.backends.cpu.lanes import WIDTH, lane_numbers, short, where, wide
from gpu_fold.backends.cpu.lattice import Lattice
from gpu_fold.backends.cpu.memory import column, load, store
from gpu_fold.backends.cpu.pull import END_PULLS, propose_pull
from gpu_fold.samplers.setup import describe_model
from tests import exact
from tests.support import hairpin, job_of, study

BEADS = 7
PULLS = 2 * (END_PULLS + 4 * (BEADS - 1))


@njit(_nrt=False)
def apply_move(model, far_corner, sites, pull, bead, turn, word):
    """One move at infinite temperature. `word` seeds the draw of an end move."""
    count = sites.shape[1]
    for first in range(0, count, WIDTH):
        active = lane_numbers() < min(count - first, WIDTH)
        origin = short(0)
        lattice = Lattice(origin + 1, origin + model.unit_y, origin + model.unit_z)
        chain = Chain(
            column(BEADS, origin), column(BEADS, origin), column(1, origin), column(3, origin),
            column(4, wide(0)), column(3, wide(0)), wide(0), short(far_corner), origin, lattice,
        )  # fmt: skip
        chain.hydrophobic[0] = 0
        for k in range(3):
            chain.count[k] = chain.weight[k] = 0
        for k in range(4):
            chain.stream[k] = wide(word) * (2 * k + 1)
        for k in range(BEADS):
            chain.site[k] = chain.trial[k] = load(sites, k * count + first, active)
        if pull >= 0:
            allowed = propose_pull(chain, model, short(pull))
            for k in range(BEADS):
                chain.site[k] = where(allowed, chain.trial[k], chain.site[k])
        else:
            kink_jump(chain, model, bead, turn)
        for k in range(BEADS):
            store(sites, k * count + first, chain.site[k], active)


class Space:
    """All conformations, in a box of 3 or, up to translation, in bulk."""

    def __init__(self, size):
        system = job_of(study(hairpin(BEADS), box=size and (size + 1, 0, 0))).system
        self.size, self.model = size, describe_model(system)
        self.packing = packings.packing_for(system)
        self.sites = self.packing.pack(
            exact.placements(BEADS, size) if size else exact.walks(BEADS)
        )
        self.index = {row.tobytes(): number for number, row in enumerate(self.sites)}

    def destinations(self, pull=-1, bead=0, turn=0, word=1):
        """Where each conformation goes. An invalid one is a KeyError."""
        sites = self.sites.T.copy()
        corner = self.packing.pack(np.full(3, (self.size or 1) - 1))[()]
        apply_move(self.model, corner, sites, pull, bead, turn, word)
        moved = sites.T - (0 if self.size else sites.T[:, :1])
        return np.array([self.index[row.tobytes()] for row in moved])

    def matrix(self, destinations):
        to = np.concatenate(destinations)
        start = np.arange(len(to)) % len(self.sites)
        return coo_array((np.ones(len(to)), (start, to))).tocsr()


@pytest.fixture(scope="module", params=[None, 3], ids=["bulk", "box"])
def space(request):
    return Space(request.param)


def test_corners_and_cranks_undo_themselves_given_the_shared_draw(space):
    for bead, turn in itertools.product(range(1, BEADS - 1), range(3)):
        to = space.destinations(bead=bead, turn=turn)
        assert (to[to] == np.arange(len(to))).all()
        assert (to != np.arange(len(to))).any()


@pytest.mark.parametrize("bead", [0, BEADS - 1])
def test_an_end_has_five_choices_and_is_symmetric(space, bead):
    words = np.random.default_rng(0).integers(2**31, size=40)
    choices = Counter(space.destinations(bead=bead, word=word).tobytes() for word in words)
    assert len(choices) == 5
    matrix = space.matrix([np.frombuffer(choice, np.int64) for choice in choices])
    assert (matrix != matrix.T).nnz == 0


def test_pulls_are_symmetric_and_connect_every_conformation(space):
    destinations = [space.destinations(pull=choice) for choice in range(PULLS)]
    matrix = space.matrix(destinations)
    assert (matrix != matrix.T).nnz == 0
    # Pulls keep the colour of each bead's site, so in a box the two colourings stay apart.
    assert connected_components(matrix)[0] == (2 if space.size else 1)
    one_way = space.matrix(destinations[::2])
    assert (one_way != one_way.T).nnz > 0


def test_no_two_sites_within_reach_of_a_short_chain_share_an_integer():
    reach = packings.SHORT_CHAIN_BEADS + 2
    offsets = np.mgrid[(slice(-reach - 1, reach + 2),) * 3].reshape(3, -1).T
    distances = np.abs(offsets[packings.SHORT_CHAIN.pack(offsets) == 0]).sum(axis=1)
    assert np.sort(distances)[:2].tolist() == [0, reach + 1]
