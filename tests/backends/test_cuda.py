"""The CUDA backend and its self-test. Each family's test_cuda.py compares its own kernels."""

import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.backends.cuda.source_text import Variant, kernel_folder, kernel_source
from gpu_fold.families.lattice.kernels import (
    KINETICS,
    REPLICA_EXCHANGE,
)
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch
from gpu_fold.runner.choose_backend import choose_backend
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.self_test import cases, needed_variants
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from gpu_fold.study.registry import FAMILIES
from tests.conftest import require
from tests.host_cuda.stand_in import FAST, DeviceArray, replacing
from tests.support.studies import (
    backbone_study,
    bead_study,
    hp,
    job_of,
    lattice_study,
    study,
    walls,
)

KERNELS = [kernel for family in FAMILIES for kernel in family.kernels]


def test_every_cuda_source_is_the_kernel_of_some_family():
    found = [file.relative_to(kernel_folder()).as_posix() for file in kernel_folder().rglob("*.cu")]
    assert found
    assert sorted(found) == sorted(kernel.source for kernel in KERNELS)


def test_the_cuda_sources_are_ascii():
    files = list(kernel_folder().rglob("*.cu*"))
    assert files
    assert [file for file in files if not file.read_bytes().isascii()] == []


@pytest.mark.thorough
@pytest.mark.parametrize("architecture", ["sm_75", "sm_80", "sm_90", "sm_120"])
@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.name)
def test_kernels_compile_without_spills_or_stack(nvrtc, kernel, architecture):
    """One architecture goes through the real CuPy, with all that it adds."""
    require(architecture != "sm_90" or find_spec("cupy"), "CuPy")
    compile_kernel = nvrtc.through_cupy if architecture == "sm_90" else nvrtc.compile_kernel
    assert kernel.variants
    for variant in kernel.variants:
        compiled = compile_kernel(kernel_source(kernel.source), variant.options, architecture)
        assert "warning" not in compiled.log
        for phrase in ("bytes spill stores", "bytes spill loads", "bytes stack frame"):
            assert compiled.figure(phrase) == 0


@pytest.mark.thorough
def test_a_stack_frame_would_be_noticed(nvrtc):
    source = replacing("tally.kinks_tried += 1", "chain.stream[draw.variant & 3] += 1")(
        kernel_source(REPLICA_EXCHANGE.source)
    )
    compiled = nvrtc.compile_kernel(source, Variant(True, True).options, "sm_80")
    assert compiled.figure("bytes stack frame") > 0


@pytest.mark.thorough
def test_auto_takes_a_gpu_that_passes_a_self_test_of_every_variant(host_cupy):
    cupy = host_cupy()
    backend, reason = choose_backend("auto", None, Progress())
    assert backend.description == "cuda (host stand-in, sm_80)"
    assert "passed its self-test" in reason
    launched = {(launch.code, launch.options) for launch in cupy.launches}
    assert launched == {
        (kernel_source(k.source), each.options) for k in KERNELS for each in k.variants
    }


@pytest.mark.parametrize(
    ("content", "tested"),
    [
        (
            study(knots=False),
            {("replica_exchange", True, True, False), ("knots", True, False, False)},
        ),
        (
            lattice_study(
                hp("HPPH", force=1),
                None,
                "kinetics",
                temperature=1,
                steps=9,
                knots=False,
                stop_at_energy=-1,
            ),
            {("kinetics", True, True, True)},
        ),
        (
            lattice_study(
                hp("H60"),
                walls("box", 17),
                "kinetics",
                temperature=1,
                steps=9,
                knots=False,
                stop_at_energy=-9,
            ),
            {("kinetics", False, False, False, True)},
        ),
        (backbone_study("hhpphhpp", steps=100), {("backbone", False, False, False)}),
        (bead_study(steps=100), {("langevin", False, True, False)}),
    ],
)
def test_a_study_is_tested_on_its_own_kernels_alone(content, tested):
    """The cases of replica exchange also test their chains for knots."""
    chosen = cases(needed_variants(expand(read_document(content))))
    found = {(kernel.name, each) for _, variants in chosen for kernel, each in variants}
    assert found == {(name, Variant(*choices)) for name, *choices in tested}


@pytest.mark.thorough
def test_a_gpu_that_differs_is_refused_and_the_kernel_is_named(host_cupy, tmp_path):
    host_cupy(flags=FAST, edit=replacing("(b << 9)", "(b << 8)"))
    content = backbone_study("hhpphhpp", steps=100)
    backend, reason = choose_backend("auto", 1, Progress(), points=expand(read_document(content)))
    assert isinstance(backend, CpuBackend)
    assert "failed its self-test of the kernel backbone: it differs" in reason
    with pytest.raises(gpu_fold.InputError, match="failed its self-test"):
        gpu_fold.run(content, tmp_path / "out", backend="cuda")
    assert not (tmp_path / "out").exists()


def test_auto_says_why_there_is_no_gpu(host_cupy, monkeypatch):
    def no_driver():
        raise RuntimeError("cudaErrorInsufficientDriver")

    host_cupy().cuda.Device = no_driver
    assert "cudaErrorInsufficientDriver" in choose_backend("auto", 1, Progress())[1]
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert "not installed" in choose_backend("auto", 1, Progress())[1]


@pytest.mark.parametrize(
    ("field", "spoil", "message"),
    [
        ("chains", int, "chains must be int32, not int"),
        (
            "count",
            lambda a: DeviceArray(a.values.astype(np.int64)),
            r"count must be int32\[\d+, 32\]",
        ),
        (
            "far_corner",
            lambda a: DeviceArray(a.values.astype(np.int32)),
            "far_corner must be int16",
        ),
        ("site", lambda a: DeviceArray(a.values[1:]), r"site must be int16\[12, 32\]"),
        ("site", lambda a: DeviceArray(np.asfortranarray(a.values)), "site must be contiguous"),
        ("site", lambda a: a.values, "site is not an array of this backend"),
    ],
)
def test_the_launcher_refuses_what_cupy_would_pass_on(field, spoil, message, host_cupy):
    cupy = host_cupy()
    backend = CudaBackend()
    good = ExchangeBatch(job_of(study()).pools, backend).arguments
    chains = good.chains._replace(**{field: spoil(getattr(good.chains, field))})
    with pytest.raises(TypeError, match=message):
        backend.launch(REPLICA_EXCHANGE, good._replace(chains=chains))
    assert not cupy.launches


def test_the_launcher_refuses_the_arguments_of_another_kernel(host_cupy):
    cupy = host_cupy()
    for backend in CudaBackend(), CpuBackend(1):
        good = ExchangeBatch(job_of(study()).pools, backend).arguments
        with pytest.raises(TypeError, match="takes KineticsArguments"):
            backend.launch(KINETICS, good)
        with pytest.raises(TypeError, match="each group in its place"):
            backend.launch(
                REPLICA_EXCHANGE, good._replace(ladders=good.records, records=good.ladders)
            )
    assert not cupy.launches


def test_a_variant_that_its_kernel_does_not_declare_is_refused(host_cupy):
    cupy, backend = host_cupy(), CudaBackend()
    arguments = ExchangeBatch(job_of(study()).pools, backend).arguments
    with pytest.raises(ValueError, match="does not declare"):
        backend.launch(replace(REPLICA_EXCHANGE, variants=[Variant()]), arguments)
    assert not cupy.launches
