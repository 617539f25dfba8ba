"""The hop, whose proposal is not symmetric: where it leads, and whether it samples exactly."""

from functools import cache

import numpy as np
import pytest
from numba import njit

from gpu_fold.backends.cpu.lanes import WIDTH, lane_numbers, short, where, wide
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.backends.layout import LOG_BITS
from gpu_fold.backends.twins.memory import store
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.analysis.replica_exchange import analyse
from gpu_fold.families.lattice.model.packing import packing_for
from gpu_fold.families.lattice.samplers.batch_arguments import starting_chains
from gpu_fold.families.lattice.twins.chain import load_chain, store_chain
from gpu_fold.families.lattice.twins.engine import new_chain
from gpu_fold.families.lattice.twins.model import model_of
from gpu_fold.families.lattice.twins.moves.translate import propose_hop
from gpu_fold.keys.walls import MAX_SIZE
from tests.host_cuda.stand_in import FAST, replacing
from tests.reference import enumeration
from tests.support.studies import (
    disagreements,
    hp,
    job_of,
    lattice_study,
    point_of,
    sample,
    walls,
)

SEQUENCE, UNITS, TEMPERATURES = "HHPHPH", 32, [0.4, 0.6, 1.0]
# Without translations, only hops carry a chain across the room.
MOVES = {"kink-jump": 4, "pull": 4, "hop": 2}
ROOMS = {
    "tall surface": (3, walls("surface", 1000, 1, 1)),
    "box": (3, walls("box", 9, 0.6, -0.2)),
    "sphere": (3, walls("sphere", 8, 0.6, 0.2)),
    "wide disc": (2, walls("sphere", 61, 1, 0.5)),
    # So strong a repulsion makes the Boltzmann weights coarse.
    "coarse": (3, walls("slit", 40, 1, -1000)),
}
SAMPLERS = {
    "replica-exchange": {"steps": 4e4, "swap_interval": 20},
    "wang-landau": {"steps": 4e5, "merge_interval": 20, "windows": 2},
    "population": {"chains": 16, "steps": 2.5e4},
}


@njit(_nrt=False)
def apply_hop(model, chains, direction, word, log_factor):
    active = lane_numbers() < WIDTH
    chain = new_chain(model, chains, 0, active, chains.site)
    load_chain(chain, model, chains, 0, active)
    allowed, hastings = propose_hop(chain, model, short(direction), wide(word))
    for k in range(model.beads):
        chain.site[k] = where(allowed, chain.trial[k], chain.site[k])
    store_chain(chain, model, chains, 0, active)
    store(log_factor, 0, where(allowed, hastings.log_factor, 0), active)


def scattered_chains(shape, size, dimension):
    """WIDTH random conformations at random places in a room."""
    random, walks = np.random.default_rng(0), enumeration.walks(len(SEQUENCE), dimension)
    chains = random.choice(walks, 200 * WIDTH).astype(np.int64)
    chains[..., :dimension] += random.integers(size, size=(len(chains), 1, dimension))
    return chains[enumeration.allowed(chains, shape, size, dimension).all(axis=1)][:WIDTH]


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("shape", ["surface", "slit", "box", "tube", "sphere"])
def test_a_hop_goes_to_the_wall_or_from_it_to_any_other_place(shape, dimension):
    """The sizes lie on both sides of each change of the packing."""
    assert MAX_SIZE <= 1 << layout.SPAN_BITS
    for size in (4, 16, 17, 48, 49, MAX_SIZE):
        job = job_of(lattice_study(hp(SEQUENCE, dimension), walls(shape, size), steps=1))
        packing, log_factor = packing_for(job.system), np.zeros(WIDTH, np.int32)
        models, one = starting_chains(job.pools[:1])
        many = (np.repeat(values[..., :1], WIDTH, axis=-1) for values in one[2:])
        chains = one._make([np.int32(WIDTH), one.words, *many])
        model, start = (
            model_of.py_func(models, one, 0, ((), ())),
            scattered_chains(shape, size, dimension),
        )
        for direction in range(models.wall_directions):
            step = np.eye(3, dtype=int)[packing.axes[direction // 2]] * (-1) ** direction
            line = start + np.arange(-size, size + 1)[:, None, None, None] * step
            fits = enumeration.allowed(line, shape, size, dimension).all(axis=-1)
            others = fits.sum(axis=0) - 1
            at_wall = start + (fits[size + 1 :].sum(axis=0))[:, None, None] * step
            for before, word in [(start, 1 << 31), (at_wall, 0), (at_wall, (1 << 32) - 1)]:
                leaves = (before == at_wall).all(axis=(1, 2))
                back = np.minimum(1 + (word * others >> 32), others) * leaves
                chains.site[:] = packing.pack(before).T
                apply_hop(model, chains, direction, word, log_factor)
                assert (packing.pack(at_wall - back[:, None, None] * step) == chains.site.T).all()
                expected = np.where(leaves, 1, -1) * np.log2(np.maximum(others, 1))
                assert log_factor / (1 << LOG_BITS) == pytest.approx(expected, abs=2e-6)


def study_of(room, kind, **run):
    dimension, environment = ROOMS[room]
    model = hp(SEQUENCE, dimension)
    return lattice_study(model, environment, kind, repeats=UNITS, temperatures=TEMPERATURES, **run)


@cache
def exact(room):
    table = point_of(study_of(room, "exact")).thermodynamics(TEMPERATURES)
    return {name: table[name] for name in ("energy", "wall_h", "radius_of_gyration")}


def misses(room, point):
    cases = len(ROOMS) * len(SAMPLERS)
    return disagreements(point.thermodynamics(TEMPERATURES), exact(room), UNITS, families=cases)


@pytest.mark.parametrize("kind", SAMPLERS)
@pytest.mark.parametrize("room", ROOMS)
def test_sampling_with_hops_is_exact(room, kind):
    assert misses(room, point_of(study_of(room, kind, moves=MOVES, **SAMPLERS[kind]))) == {}


@pytest.mark.thorough
def test_the_same_comparison_rejects_hops_without_their_hastings_factor(host_cupy):
    host_cupy(flags=FAST, edit=replacing("{others > 0, {true,", "{others > 0, {false,"))
    content = study_of("box", "replica-exchange", moves=MOVES, **SAMPLERS["replica-exchange"])
    assert "energy" in misses("box", analyse(sample(content, CudaBackend())[0], {}))
