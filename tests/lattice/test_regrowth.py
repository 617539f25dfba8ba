"""The move "regrow": its balance over every conformation and every draw, and exact averages."""

from types import SimpleNamespace

import numpy as np
import pytest
from numba import njit
from scipy.sparse import coo_array

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.one_lane import OneLane, rows_of
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.backends.layout import LOG_BITS
from gpu_fold.backends.twins.random import next_word
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.analysis.replica_exchange import analyse
from gpu_fold.families.lattice.samplers.batch_arguments import starting_chains
from gpu_fold.families.lattice.twins.acceptance import Rule
from gpu_fold.families.lattice.twins.model import model_of
from gpu_fold.families.lattice.twins.moves.regrow import Fragment, draw_fragment, propose_regrowth
from gpu_fold.families.lattice.twins.occupancy.chain import enter_chain, new_chain
from tests.host_cuda.stand_in import FAST, replacing
from tests.lattice import test_densities
from tests.reference import enumeration
from tests.support.studies import hp, job_of, lattice_study, point_of, sample, walls

TEMPERATURE, WORDS = 0.8, 1 << 32
# The sequence, dimension, environment and size.
SPACES = {
    "cubic": ("HPHHH", 3, "bulk", 0),
    "square": ("HHPHPHH", 2, "bulk", 0),
    "slit": ("HHHPH", 3, "slit", 2),
    "box": ("HHPHHPHH", 2, "box", 3),
}


@device
def scripted_word(stream):
    """The stream holds the words of up to four beads, and gives them in turn."""
    word = stream[0]
    stream[0], stream[1], stream[2] = stream[1], stream[2], stream[3]
    return word


@device
def regrown(model, chains, workspace, weight, flat, fragment, sites, words, trial):
    """Fill `trial`, and return the Hastings factor. The table must be whole again afterwards."""
    chain = new_chain(model, chains, 0, True, workspace)
    for bead in range(model.beads):
        chain.site[bead] = sites[bead]
    for k in range(4):
        chain.stream[k] = words[k]
    enter_chain(chain, model)
    rows = rows_of(weight, np.int64, 0)
    rule = Rule(flat, rows, 0, rows, 0, rows, 0, 0, weight)
    allowed, hastings = propose_regrowth(chain, model, rule, fragment)
    for k in range(fragment.length):
        bead = fragment.first + k * fragment.way
        trial[k] = chain.trial[bead]
    return hastings.log_factor if allowed else -WORDS


regrown_in_one_lane = OneLane({next_word: scripted_word}).meaning(regrown)


@njit
def every_path(model, chains, workspace, weight, flat, fragment, sites):
    """Each new fragment, its chance and its Hastings factor. Bisection finds each choice's end."""
    found, length = [], fragment.length
    words, trial, other = np.zeros(4, np.int64), np.zeros(4, np.int64), np.zeros(4, np.int64)
    arguments = model, chains, workspace, weight, flat, fragment, sites
    while True:
        factor, ends = regrown_in_one_lane(*arguments, words, trial), np.zeros(length, np.int64)
        for k in range(length):
            probe, low, high = words.copy(), words[k], WORDS
            while high - low > 1:
                probe[k] = (low + high) // 2
                regrown_in_one_lane(*arguments, probe, other)
                low, high = (probe[k], high) if other[k] == trial[k] else (low, probe[k])
            ends[k] = high
        if factor != -WORDS:
            found.append((trial[:length].copy(), np.prod((ends - words[:length]) / WORDS), factor))
        k = length - 1
        while k >= 0 and ends[k] == WORDS:
            k -= 1
        if k < 0:
            return found
        words[k], words[k + 1 :] = ends[k], 0


def fragments_of(beads):
    draws = ((place << 18, variant) for place in range(64) for variant in range(0, 1 << 16, 1021))
    return sorted({Fragment(*draw_fragment.py_func(beads, *draw)) for draw in draws})


@pytest.fixture(scope="module", params=SPACES)
def space(request):
    sequence, dimension, shape, size = SPACES[request.param]
    room = walls(shape, size) if size else None
    job = job_of(lattice_study(hp(sequence, dimension), room, steps=1, moves={"regrow": 1}))
    walks = enumeration.placements(len(sequence), size, shape, dimension)
    models, chains = starting_chains(job.pools)
    return SimpleNamespace(
        sites=job.packing.pack(walks),
        contacts=enumeration.contact_sum(walks, lambda i, j: sequence[i] + sequence[j] == "HH"),
        model=model_of.py_func(models, chains, 0, ((), ())),
        chains=chains,
    )


def proposals(space, fragment, flat):
    """Each proposal's start and end among the conformations, its chance, and its log2 factor."""
    weight = np.zeros(layout.COUNTS, np.int64)
    weight[layout.PAIRS] = round((1 << LOG_BITS) / np.log(2) / TEMPERATURE)
    workspace = np.zeros(layout.workspace_words(int(space.model.beads)), np.int64)
    number = {sites.tobytes(): n for n, sites in enumerate(space.sites)}
    beads, rows = fragment.first + fragment.way * np.arange(fragment.length), []
    for start, sites in enumerate(space.sites):
        arguments = space.model, space.chains, workspace, weight, flat, fragment, sites
        for trial, chance, factor in every_path(*arguments):
            (end := sites.copy())[beads] = trial
            end -= end[0] & ~space.model.bounded
            rows.append((start, number[end.tobytes()], chance, factor / (1 << LOG_BITS)))
    return np.array(rows).reshape(-1, 4).T


def imbalance(space, start, end, chance, log_factor, flat):
    """The largest share by which the flow between two conformations differs from its reverse."""
    start, end = start.astype(int), end.astype(int)
    weight = np.exp(space.contacts / (-2 if flat else TEMPERATURE))  # any 1 / g must do
    flow = chance * np.minimum(weight[start], weight[end] * 2**log_factor)
    flows = coo_array((flow, (start, end)), shape=[len(weight)] * 2).tocsr()
    return np.abs(flows[end, start] / flows[start, end] - 1).max()


@pytest.mark.thorough
@pytest.mark.parametrize("flat", [False, True], ids=["boltzmann", "wang-landau"])
def test_regrowth_keeps_detailed_balance_but_not_without_its_weights(space, flat):
    """It must hold for each fragment, since all chains share that draw."""
    right, wrong = [], []
    for fragment in (each for each in fragments_of(int(space.model.beads)) if each.length <= 3):
        *paths, log_factor = proposals(space, fragment, flat)
        right.append(imbalance(space, *paths, log_factor, flat))
        wrong.append(imbalance(space, *paths, 0, flat))
    assert max(right) < 2e-5  # the precision of the logarithms
    assert max(wrong) > 0.2


@pytest.mark.parametrize("beads", [4, 5, 9, 30])
def test_every_fragment_that_is_drawn_lies_in_the_chain(beads):
    fragments = fragments_of(beads)
    assert {each.length for each in fragments} == {*range(2, min(beads, layout.MOST_REGROWN + 1))}
    for first, length, way, anchor in fragments:
        after = first + way * length
        assert 0 <= first - way < beads
        assert anchor == (after if 0 <= after < beads else -1)
        assert -1 <= after <= beads


def regrowing(name, kind):
    model, room, ladder = test_densities.TABLES[name]
    keys = {"temperatures": ladder, "steps": 3e4, "swap_interval": 10}
    keys = (
        keys if kind == "replica-exchange" else {"steps": 3e5, "walkers": 4, "merge_interval": 10}
    )
    moves = {"regrow": 9, "translate": 1}
    return lattice_study(model, room, kind, repeats=test_densities.UNITS, moves=moves, **keys)


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["replica-exchange", "wang-landau"])
@pytest.mark.parametrize("name", ["go11_box4.tsv", "hp11_surface.tsv", "go12_bulk.tsv"])
def test_regrowth_alone_gives_the_exact_density(name, kind):
    point = point_of(regrowing(name, kind))
    assert test_densities.misses(point, *test_densities.stored(name)) == {}


@pytest.mark.thorough
def test_the_same_comparison_rejects_regrowth_without_its_weights(host_cupy):
    host_cupy(flags=FAST, edit=replacing("fresh.surprise - old.surprise", "0 * old.surprise"))
    (samples,) = sample(regrowing(name := "hp11_surface.tsv", "replica-exchange"), CudaBackend())
    assert test_densities.misses(analyse(samples, {}), *test_densities.stored(name))
