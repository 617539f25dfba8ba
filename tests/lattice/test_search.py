"""The sampler "search": what it finds, when it stops, and that it does so the same everywhere."""

import numpy as np
import pytest

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.kernels import SEARCH
from gpu_fold.families.lattice.model.hp import benchmarks
from gpu_fold.families.lattice.samplers.search.starts import CELL_STEPS
from tests.host_cuda.comparisons import check_launch, differences_from_twin, differences_on_a_gpu
from tests.host_cuda.stand_in import ORDERS
from tests.lattice import test_terms
from tests.lattice.test_cuda import MATRIX
from tests.lattice.test_engines import touching
from tests.reference import enumeration
from tests.support.studies import (
    codes,
    differing_fields,
    differing_states,
    hp,
    job_of,
    lattice_study,
    point_of,
    sample,
    states_after,
    walls,
)


def search(model, room=None, **keys):
    return lattice_study(model, room, "search", **keys)


def hh_energy(steps, sequence):
    sites = enumeration.coordinates_of(steps)
    assert len(np.unique(sites, axis=0)) == len(sequence)
    return -sum(sequence[i] + sequence[j] == "HH" for i, j in touching(sites))


@pytest.mark.parametrize("name", ["2D36", "2D64", "3D48.1", "3D48.9", "3D58", "3D64"])
def test_a_search_stops_at_the_best_known_energy(name):
    sequence, dimension, energy = benchmarks()[name]
    point = point_of(search(hp(name, dimension), stop_at_energy=energy, steps=1e6))
    assert point.lowest_energy == hh_energy(point.lowest_conformation.steps, sequence) == energy
    assert point.diagnostics["stopped_by"] == "goal"
    assert point.diagnostics["first_found_at"] <= point.diagnostics["steps"] < 1e6
    assert point.complete
    assert not point.warnings


SMALL = {
    **{case: each for case, each in test_terms.CASES.items() if each[0]["kind"] != "matrix"},
    "four beads": (hp("HPPH"), None),
    "no attraction": (hp("P6"), None),
    "repulsion": ({"kind": "go", "native": "RULFDRU", "non_native": -1}, walls("box", 3, -1, -1)),
    "the other colour": (hp("HPHPHPH", 2, contact=0), walls("box", 3, 1, -1)),
    "sphere": (hp("HPHHPPHH"), walls("sphere", 5, 0.75, -0.5)),
    "corner": (hp("HHPHHPH", 2), walls("box", 40, 0.75, 0.5)),
    "both walls": (hp("HPPHHPPH"), walls("slit", 3, 2, -1)),
    "matrix": (MATRIX | {"sequence": "WKFDLGYEVC"}, walls("surface", 6, 0.5, 0.25)),
}


@pytest.mark.thorough
@pytest.mark.parametrize("case", SMALL)
def test_a_search_finds_the_ground_state_of_an_enumeration(case):
    exact = point_of(lattice_study(*SMALL[case], "exact"))
    point = point_of(search(*SMALL[case], steps=4000))
    assert point.lowest_energy == exact.lowest_energy
    assert point.tables["searches"]["lowest_energy"].min() == pytest.approx(exact.lowest_energy)
    # A search cannot tell a start that is the ground state from one that it fails to improve.
    began_there = point.diagnostics["first_found_at"] == 1
    assert codes(point) == ({"lowest_energy_rare"} if began_there else set())


def test_each_search_reports_the_energy_of_its_own_conformation():
    """A long chain starts far wider than the grid, on which distant beads then seem to touch."""
    content = search(hp(sequence := "HHP" * 300), steps=300, repeats=4)
    point = point_of(content)
    recounted = [hh_energy(each.steps, sequence) for each in point.best_conformations]
    assert sorted(point.tables["searches"]["lowest_energy"]) == recounted
    assert recounted[-1] < 0


def test_sites_share_a_cell_only_if_they_are_far_apart():
    def nearest(extent):
        offsets = np.mgrid[tuple(slice(-e, e + 1) for e in extent)].reshape(3, -1).T
        shared = offsets[offsets @ CELL_STEPS % (1 << layout.CELL_BITS) == 0]
        return np.sort(np.linalg.norm(shared, axis=1))[1]

    assert nearest((40, 40, 40)) > 35
    assert min(nearest((200, 200, 0)), nearest((0, 200, 200))) > 160


@pytest.mark.parametrize(
    ("model", "steps", "words"),
    [(hp("3D48.1"), 1, "cooled to its end"), (hp("P100", bending=1), 1e4, "improved on its start")],
)
def test_cycles_that_agree_only_because_they_got_nowhere_do_not_pass(model, steps, words):
    (warning,) = point_of(search(model, steps=steps, chains=2)).warnings
    assert warning.code == "lowest_energy_rare"
    assert words in warning.message


def test_a_search_that_is_too_short_says_so():
    model = hp("3D103")
    assert codes(point_of(search(model, steps=500))) == {"lowest_energy_rare"}
    point = point_of(search(model, steps=500, stop_at_energy=-58))
    assert codes(point) == {"energy_not_reached"}
    assert (point.diagnostics["stopped_by"], point.attempts) == ("steps", 8 * 500)
    with pytest.raises(gpu_fold.InputError, match="no equilibrium averages"):
        point.thermodynamics([1])


@pytest.mark.parametrize(
    ("model", "keys", "cause"),
    [
        (hp("3D58"), {}, "steps: this key is required, unless `stop_at_energy`"),
        (hp("3D58"), {"stop_at_energy": 44}, "Bound states are negative"),
        (hp("HPPH"), {"stop_at_energy": -2}, "no conformation has an energy below -1"),
        (hp("H1025"), {"steps": 9}, "up to 1,024 beads"),
        (hp("3D58"), {"steps": 9, "temperatures": [1]}, "unknown key"),
    ],
)
def test_a_search_that_cannot_be_made_is_refused(model, keys, cause):
    with pytest.raises(gpu_fold.InputError, match=cause):
        job_of(search(model, **keys))


ADSORBING = search(hp("2D36"), walls("surface", None, 1, 0.5), steps=1500, repeats=35, chains=2)


def test_stops_threads_and_batches_change_no_bit():
    states = ()
    for step in (1, 323, 324, 700, 1500):  # the first cycle ends at 324
        states = states_after(ADSORBING, CpuBackend(2), step, states)
    assert differing_states(states, states_after(ADSORBING, CpuBackend(1), 1500)) == set()
    (whole,), (split,) = sample(ADSORBING), sample(ADSORBING, batch_bytes=500_000)
    assert differing_fields(whole, split) == []
    assert whole.repeat.tolist() == np.repeat(range(35), 2).tolist()


def test_a_screen_gives_each_sequence_its_own_search():
    sequences = ["HPHPPHHPHPPHPHHPPHPH", "HHPPHPPHPPHPPHPPHPPHPPHH", "H17", "P18"]
    content = search(hp("HPPH", 2), steps=1000) | {"sweep": {"model.sequence": sequences}}
    for sequence, together in zip(sequences, sample(content), strict=True):
        assert differing_fields(together, sample(search(hp(sequence, 2), steps=1000))[0]) == []


def test_a_search_goes_on_to_a_lower_goal_or_a_higher_cap_as_a_straight_one_does(tmp_path):
    for keys in (
        {"stop_at_energy": -29},
        {"stop_at_energy": -34, "steps": 700},
        {"stop_at_energy": -34},
    ):
        (point,) = gpu_fold.run(search(hp("3D48.9"), **keys), tmp_path / "out").points
    straight = point_of(search(hp("3D48.9"), stop_at_energy=-34))
    assert point.attempts == straight.attempts > 8 * 700
    assert point.lowest_conformation.steps == straight.lowest_conformation.steps
    assert gpu_fold.load(tmp_path / "out").points[0].diagnostics == straight.diagnostics


ON_CUDA = {
    "surface": search(hp("2D36"), walls("surface", None, 1, 0.5), steps=400, repeats=2, chains=65),
    "square": search(hp("2D20", 2), steps=350),
    "go": search(
        {"kind": "go", "native": "k31", "non_native": 0.25}, walls("sphere", 7), steps=500
    ),
    "matrix": search(*SMALL["matrix"], steps=200),
    "terms, surface": search(*SMALL["all at a surface"], steps=200),
    "terms, box": search(*SMALL["all in a box"], steps=200),
}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("case", "order"), [("surface", ORDERS[0]), *((case, "shuffled") for case in ON_CUDA)]
)
def test_host_run_matches_the_twin_and_its_launch_the_ptx(case, order, host_cupy, nvrtc):
    cupy = host_cupy(order=order)
    assert differences_from_twin(ON_CUDA[case]) == []
    assert cupy.launches[0].grid == (2 if case == "surface" else 1,)
    check_launch(cupy.launches[0], SEARCH, nvrtc)
    if case == "matrix":
        assert (
            differing_fields(sample(ON_CUDA[case], CudaBackend())[0], sample(ON_CUDA[case])[0])
            == []
        )


@pytest.mark.gpu
@pytest.mark.parametrize("case", ON_CUDA)
def test_a_physical_gpu_matches_the_twin(case):
    assert differences_on_a_gpu(ON_CUDA[case]) == []
