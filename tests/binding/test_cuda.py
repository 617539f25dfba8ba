"""The kernels of binding against their twins: on the host, and on a GPU if there is one."""

import pytest

from gpu_fold.families.binding.kernels import FLEXIBLE, RIGID
from tests.host_cuda.comparisons import (
    check_launch,
    differences_from_twin,
    differences_on_a_gpu,
    rounding_modes,
)
from tests.host_cuda.stand_in import FAST, replacing
from tests.support.studies import binding_study, sample

MIXED = {"size": 100, "radius": [6, 9], "fraction": [0.08, 0.1], "attraction": [0, 0.9]}
FLEXIBLE_MODEL = "karanicolas-brooks"
PAIRED = {"temperatures": [1, 1.1, 1.2], "repeats": 1, "start": "mixed"}
BINDING = {
    "rigid, bulk": binding_study(steps=240, swap_interval=8, **PAIRED),
    "rigid, crowd": binding_study(crowd=MIXED, steps=300, swap_interval=100, **PAIRED),
    "flexible, bulk": binding_study(FLEXIBLE_MODEL, steps=60, swap_interval=10, **PAIRED),
    "flexible, crowd": binding_study(FLEXIBLE_MODEL, MIXED, steps=120, swap_interval=60, **PAIRED),
    # Only this box is wide enough for a grid of cells.
    "flexible, cells": binding_study(
        FLEXIBLE_MODEL, MIXED | {"size": 120}, steps=120, swap_interval=60, **PAIRED
    ),
    "flexible, lost": binding_study(
        FLEXIBLE_MODEL, steps=40, swap_interval=20, time_step=0.1, **PAIRED
    ),
}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("case", "order"),
    [
        ("rigid, crowd", "forward"),
        ("flexible, cells", "backward"),
        *((c, "shuffled") for c in BINDING),
    ],
)
def test_host_run_binding_matches_the_twin_and_its_launch_the_ptx(case, order, host_cupy, nvrtc):
    cupy = host_cupy(order=order)
    assert differences_from_twin(BINDING[case]) == []

    check_launch(cupy.launches[0], RIGID if case.startswith("rigid") else FLEXIBLE, nvrtc)
    (samples,) = sample(BINDING[case])
    assert samples.lost_repeats == case.endswith("lost")
    assert samples.lost_repeats or (samples.swaps.any() and samples.event_count.any())


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("case", "old", "new"),
    [
        ("rigid, crowd", "of_crowd.add(cost);\n  __syncthreads();", "of_crowd.add(cost);"),
        ("flexible, cells", "grid > 1 ? 27 : 14", "grid > 1 ? 22 : 14"),
    ],
    ids=["barrier", "cells left out"],
)
def test_a_fault_in_a_crowd_would_be_noticed(case, old, new, host_cupy):
    host_cupy(flags=FAST, order="shuffled", edit=replacing(old, new))
    assert "position" in differences_from_twin(BINDING[case])


@pytest.mark.parametrize("kernel", [RIGID, FLEXIBLE], ids=lambda kernel: kernel.name)
def test_a_compiled_kernel_rounds_as_its_twin_does(kernel, nvrtc):
    assert rounding_modes(kernel, nvrtc) == {".rn"}


@pytest.mark.gpu
@pytest.mark.parametrize("case", BINDING)
def test_a_physical_gpu_matches_the_twin(case):
    assert differences_on_a_gpu(BINDING[case]) == []
