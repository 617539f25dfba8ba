"""The comparisons of a kernel with its twin that each family's test_cuda.py makes."""

import re

import pytest

from gpu_fold.backends.base import BackendUnavailableError
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.backends.cuda.source_text import Variant, kernel_source
from gpu_fold.runner.self_test import differences
from gpu_fold.sampling.self_test_case import SelfTest
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from tests.host_cuda.stand_in import DeviceArray
from tests.support.studies import differing_fields, sample


def differences_from_twin(content, cuda_threads=None, cpu_threads=1, summed=()):
    """The kernel arguments that differ between the backends after this study has run on each."""
    (point,) = expand(read_document(content))
    case = SelfTest(point.method.batch, point.job, summed)
    return differences(case, CudaBackend(cuda_threads), CpuBackend(cpu_threads))


def differences_on_a_gpu(content):
    """The fields of this study's samples that differ between a physical GPU and the CPU."""
    try:
        gpu = CudaBackend()
    except BackendUnavailableError as error:
        pytest.skip(str(error))
    return differing_fields(sample(content, gpu)[0], sample(content)[0])


def check_launch(launch, kernel, nvrtc):
    """CuPy checks neither the number nor the widths of a launch's values against the kernel."""
    assert launch.code == kernel_source(kernel.source)
    bits = [
        64 if isinstance(value, DeviceArray) else 8 * value.dtype.itemsize
        for value in launch.arguments
    ]
    compiled = nvrtc.compile_kernel(launch.code, launch.options, "sm_80")
    assert compiled.parameter_bits(kernel.name) == bits


def rounding_modes(kernel, nvrtc):
    """The first modifier of each floating-point instruction in the kernel's PTX.

    An instruction without the rounding mode ".rn" may be fused or approximate, unlike the twin's.
    """
    ptx = nvrtc.compile_kernel(kernel_source(kernel.source), Variant().options, "sm_80").ptx
    return set(
        re.findall(r"\b(?:add|sub|mul|fma|mad|div|rcp|r?sqrt)(\.\w+)[.\w]*\.f(?:32|64)", ptx)
    )
