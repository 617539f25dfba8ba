"""Different proteins, of different lengths, in one batch. No point may notice its neighbours."""

import pytest

from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.runner.batches import new_shares, plan_batches
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from tests.host_cuda.stand_in import replacing
from tests.support.studies import (
    EVERY_MOVE,
    GO12,
    differing_fields,
    differing_states,
    hp,
    lattice_study,
    sample,
    states_after,
    walls,
)

PROTEINS = {
    "hp and go": [
        hp("HPHPHHPHPHHPPH"),
        {"kind": "go", "native": GO12, "sequence": "HPHHPPHPHPHH"},
        hp("HHPHHPPHH"),
        hp("H16"),
        {"kind": "go", "native": "RULFDRUFLD"},
        hp("P10"),
    ],
    "matrix": [
        {"kind": "matrix", "sequence": sequence, "matrix": "mj", "contact": 0.3}
        for sequence in ("GEWTYDDATKTF", "WKFDLGYEAV", "KTFTVTEGEWTYDD")
    ],
}
# No number of chains is a multiple of 32, so lanes and warps straddle the points.
SAMPLERS = {
    "replica-exchange": {
        "temperatures": [0.4, 1, 3],
        "steps": 650,
        "swap_interval": 100,
        "moves": EVERY_MOVE,
    },
    "wang-landau": {
        "walkers": 6,
        "windows": 2,
        "levels": "energy",
        "merge_interval": 10,
        "steps": 6 * 650,
        "moves": EVERY_MOVE,
    },
    "kinetics": {"runs": 7, "temperature": 0.4, "warm_up": 50, "steps": 600, "stop_at_energy": -6},
}


def mixed(sampler, proteins):
    content = lattice_study({}, walls("box", 5, 1, 0), sampler, repeats=5, **SAMPLERS[sampler])
    return content | {"sweep": {"model": PROTEINS[proteins]}}


def batches(content):
    points = expand(read_document(content))
    return plan_batches(points, new_shares(points), 1 << 30)


@pytest.mark.parametrize("proteins", PROTEINS)
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_point_has_the_same_samples_alone_and_among_other_proteins(sampler, proteins):
    content = mixed(sampler, proteins)
    assert len(batches(content)) == 1
    for model, together in zip(PROTEINS[proteins], sample(content, CpuBackend(2)), strict=True):
        (alone,) = sample(content | {"model": model, "sweep": {}})
        assert differing_fields(alone, together) == []


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_state_saved_alone_goes_on_among_other_proteins(sampler):
    content, cpu = mixed(sampler, "hp and go"), CpuBackend(1)
    alone = (content | {"model": model, "sweep": {}} for model in PROTEINS["hp and go"])
    earlier = [state for each in alone for state in states_after(each, cpu, 330)]
    assert differing_states(earlier, states_after(content, cpu, 330)) == set()
    straight, continued = states_after(content, cpu, 650), states_after(content, cpu, 650, earlier)
    assert differing_states(straight, continued) == set()


@pytest.mark.parametrize(
    ("keys", "expected"), [({}, 2), ({"knots": True}, 3), ({"keep_conformations": 5}, 3)]
)
def test_lengths_share_a_batch_up_to_a_power_of_two_unless_chains_are_copied_out(keys, expected):
    content = lattice_study(hp("H"), None, "replica-exchange", temperatures=1, steps=1e4, **keys)
    assert len(batches(content | {"sweep": {"model.sequence": ["H17", "H32", "H33"]}})) == expected


@pytest.mark.thorough
@pytest.mark.parametrize("proteins", PROTEINS)
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_host_run_of_a_mixed_batch_matches_the_twin(sampler, proteins, host_cupy):
    host_cupy(order="shuffled")
    on_gpu, on_cpu = (
        states_after(mixed(sampler, proteins), each, 650) for each in (CudaBackend(), CpuBackend(1))
    )
    assert differing_states(on_gpu, on_cpu) == set()


@pytest.mark.thorough
def test_a_warp_that_takes_its_first_chains_protein_is_noticed(host_cupy):
    host_cupy(flags=("-O0",), edit=replacing("chains.entry[index]", "chains.entry[index & ~31]"))
    content = mixed("kinetics", "hp and go") | {"sweep": {"model": [hp("H12"), hp("(HP)6")]}}
    on_gpu, on_cpu = (states_after(content, each, 300) for each in (CudaBackend(), CpuBackend(1)))
    assert "counts" in differing_states(on_gpu, on_cpu)
