"""The backbone kernel against its twin: on the host, and on a GPU if there is one."""

import pytest

from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.families.backbone.kernels import TORSION_MONTE_CARLO
from gpu_fold.study.document import with_value
from tests.host_cuda.comparisons import (
    check_launch,
    differences_from_twin,
    differences_on_a_gpu,
    rounding_modes,
)
from tests.host_cuda.stand_in import ORDERS
from tests.support.studies import backbone_study, differing_fields, job_of, sample

TWISTING = {"temperatures": [0.3, 0.5, 2], "repeats": 45, "swap_interval": 20, "steps": 160}
BACKBONES = {
    "helix": backbone_study("phhppthhpp", **TWISTING),
    "two residues": backbone_study("th", "simulated-tempering", **TWISTING),
    "hairpin": backbone_study("hphtthph", "simulated-tempering", **TWISTING),
}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("case", "order"),
    [*(("helix", order) for order in ORDERS[:2]), *((case, "shuffled") for case in BACKBONES)],
)
def test_host_run_backbones_match_the_twin_and_their_launch_the_ptx(case, order, host_cupy, nvrtc):
    cupy = host_cupy(order=order)
    job = job_of(BACKBONES[case])
    assert differences_from_twin(BACKBONES[case]) == []

    (launch,) = cupy.launches
    assert launch.block[0] < job.chains < launch.grid[0] * launch.block[0]
    check_launch(launch, TORSION_MONTE_CARLO, nvrtc)
    content = with_value(BACKBONES[case], "sampler.keep_conformations", 7)
    assert differing_fields(sample(content, CudaBackend())[0], sample(content)[0]) == []


def test_the_compiled_kernel_rounds_as_its_twin_does(nvrtc):
    assert rounding_modes(TORSION_MONTE_CARLO, nvrtc) == {".rn"}


@pytest.mark.gpu
@pytest.mark.parametrize("case", BACKBONES)
def test_a_physical_gpu_matches_the_twin(case):
    assert differences_on_a_gpu(BACKBONES[case]) == []
