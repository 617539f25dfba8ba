"""The four proofs of the CUDA path that need no GPU, and one test that does."""

import ast
import itertools
import re
import sys

import numpy as np
import pytest

import gpu_fold
from gpu_fold.backends.base import BackendUnavailableError
from gpu_fold.backends.checks import flatten
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.backends.cuda.source_text import Variant, kernel_folder, kernel_source
from gpu_fold.backends.layout import MAX_RUNGS
from gpu_fold.families.backbone.samplers.ladder import BackboneBatch
from gpu_fold.families.binding.samplers.ladder import BindingBatch
from gpu_fold.families.calpha.samplers.dynamics import DynamicsBatch
from gpu_fold.families.lattice import arguments, layout
from gpu_fold.families.lattice.samplers.enumeration.batch import ExactBatch
from gpu_fold.families.lattice.samplers.kinetics.batch import KineticsBatch
from gpu_fold.families.lattice.samplers.knot_tests import KnotTests
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch
from gpu_fold.families.lattice.samplers.wang_landau.batch import WangLandauBatch
from gpu_fold.runner.batches import new_shares
from gpu_fold.runner.choose_backend import choose_backend
from gpu_fold.runner.preparation import Prepared
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.self_test import differences
from gpu_fold.sampling.batch_arguments import uploaded
from gpu_fold.study.document import read_document, with_value
from gpu_fold.study.points import expand
from tests.host_cuda.stand_in import FAST, ORDERS, DeviceArray, replacing
from tests.support.studies import (
    EVERY_MOVE,
    backbone_study,
    bead_study,
    binding_study,
    differing_fields,
    differing_states,
    globules,
    hairpin,
    hp,
    job_of,
    lattice_study,
    sample,
    states_after,
    study,
    verdicts_of,
    walls,
)

VARIANTS = [Variant(*choices) for choices in itertools.product([True, False], repeat=2)]
SHORT_RUN = {"moves": EVERY_MOVE, "steps": 650}
LONGEST = {"from": 0.3, "to": 2, "count": MAX_RUNGS}
MATRIX = {"kind": "matrix", "sequence": "GEWTYDDATKTFTVTE", "contact": 0.3}
EXCHANGE = {
    "kind": "replica-exchange",
    "temperatures": [0.4, 1, 3],
    "repeats": 50,
    "swap_interval": 100,
    **SHORT_RUN,
}
WALKING = {
    "repeats": 3,
    "walkers": 45,
    "windows": 3,
    "merge_interval": 4,
    "steps": 45 * 4 * 84,
    "moves": EVERY_MOVE,
}
CASES = {
    "bulk": study("k31", repeats=70, **SHORT_RUN),
    "small box": study("k52", "ctc03", (6, 0.5, -0.25), repeats=45, start="native", **SHORT_RUN),
    "large box": study("k31", "ctc01", (1000, 1, 0.1), repeats=33, **SHORT_RUN),
    "four beads": study("RUL", "HPPH", (2, 1, 0), repeats=37, **SHORT_RUN),
    "global, narrow": study(
        "k52", "ctc01", (7, 1, 0), repeats=2, temperatures=LONGEST, **SHORT_RUN
    ),
    "global, wide": study(
        hairpin(1000), repeats=19, temperatures=np.geomspace(0.002, 2, 7), **SHORT_RUN
    ),
    "square, disc": lattice_study(hp("2D25", 2), walls("sphere", 9, 1, -1), **EXCHANGE),
    "matrix, tube": lattice_study(MATRIX, walls("tube", 18, 2, 0.5), **EXCHANGE),
}
WALKS = {
    "surface": lattice_study(hp("2D36", contact=12), walls("surface", None, 1, 1), **WALKING),
    "no pairs": lattice_study(
        hp("P9", 2), walls("slit", 3, 0, -1), **WALKING, schedule="flatness", flatness=0.1
    ),
    "matrix": lattice_study(MATRIX, walls("slit", 60, 2, 1), **WALKING, stop_at_energy=-999),
    "global": lattice_study(hp("(HPP)70"), **WALKING),
}
COUNTS = {
    "bulk": lattice_study(hp("HPHHPPHHPH"), None, "exact"),
    "square, disc": lattice_study(hp("HPHHPPHHPHH", 2), walls("sphere", 5, 1, -1), "exact"),
    "matrix": lattice_study(
        {**MATRIX, "sequence": "WKFDLGYE"}, walls("surface", 5, 1, "1/3"), "exact"
    ),
    "go": lattice_study({"kind": "go", "native": "RULFDRU"}, walls("tube", 3, 1, 0.5), "exact"),
}
RUNNING = {"repeats": 3, "runs": 55, "temperature": 0.4, "warm_up": 300}
TIMED = {
    "go": lattice_study({"kind": "go", "native": "RULFDR"}, None, "kinetics", steps=150, **RUNNING),
    "knots": lattice_study(
        MATRIX,
        walls("tube", 18, 2, 0.5),
        "kinetics",
        **RUNNING,
        steps=900,
        stop_at_energy=-7,
        knot_interval=200,
    ),
    "cycle": lattice_study(
        hp("HPHHPPHH", 2),
        walls("box", 5, 1, -0.5),
        "cycle",
        **RUNNING,
        cycle_length=320,
        cycles=3,
        stop_at_energy=-2,
    ),
}
TWISTING = {"temperatures": [0.3, 0.5, 2], "repeats": 45, "swap_interval": 20, "steps": 160}
BACKBONES = {
    "helix": backbone_study("phhppthhpp", **TWISTING),
    "two residues": backbone_study("th", "simulated-tempering", **TWISTING),
    "hairpin": backbone_study("hphtthph", "simulated-tempering", **TWISTING),
}
# A soft start makes sixteen steps of each.
SOFT = {"time_step": 0.08, "repeats": 1}
FOLDING = {"runs": 3, "steps": 6, "sample_interval": 2, "dwell_time": 0.1, **SOFT}
DYNAMICS = {
    "elastic": bead_study(start="native", temperature=3, **FOLDING),
    "go, tube": bead_study("clementi", walls("tube", 36, 1, -0.2), start="native", **FOLDING),
    "ladder": bead_study(
        "clementi",
        walls("sphere", 28, 0, 1),
        "replica-exchange",
        temperatures=[2, 2.1, 2.2],
        steps=6,
        swap_interval=2,
        **SOFT,
    ),
    "lost": bead_study(
        keys={"bending": 200, "torsion": 200}, **FOLDING | {"time_step": 0.1, "steps": 12}
    ),
}
MIXED = {"size": 100, "radius": [6, 9], "fraction": [0.08, 0.1], "attraction": [0, 0.9]}
FLEXIBLE = "karanicolas-brooks"
PAIRED = {"temperatures": [1, 1.1, 1.2], "repeats": 1}
BINDING = {
    "rigid, bulk": binding_study(steps=240, swap_interval=8, **PAIRED),
    "rigid, crowd": binding_study(crowd=MIXED, steps=300, swap_interval=100, **PAIRED),
    "flexible, bulk": binding_study(FLEXIBLE, steps=60, swap_interval=10, **PAIRED),
    "flexible, crowd": binding_study(FLEXIBLE, MIXED, steps=120, swap_interval=60, **PAIRED),
    # Only this box is wide enough for a grid of cells.
    "flexible, cells": binding_study(
        FLEXIBLE, MIXED | {"size": 120}, steps=120, swap_interval=60, **PAIRED
    ),
    "flexible, lost": binding_study(FLEXIBLE, steps=40, swap_interval=20, time_step=0.1, **PAIRED),
}
WHOLE = {
    f"{content['sampler']['kind']}, {case}": content
    for case, content in [
        *COUNTS.items(),
        *TIMED.items(),
        *BACKBONES.items(),
        *DYNAMICS.items(),
        *BINDING.items(),
    ]
}


def variants_of(kernel):
    """Only lattice moves and the knot test have packed sites, and only moves have columns."""
    if kernel in ("langevin", "rigid", "flexible"):
        return [variant for variant in VARIANTS if not variant.narrow_sites]
    if kernel == "knots":
        return [variant for variant in VARIANTS if not variant.shared_columns]
    return [Variant(False, False)] if kernel in ("enumeration", "backbone") else VARIANTS


@pytest.mark.thorough
@pytest.mark.parametrize("architecture", ["sm_75", "sm_80", "sm_90", "sm_120"])
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_kernels_compile_without_spills_or_stack(nvrtc, variant, architecture):
    for file in (f for f in kernel_folder().glob("*.cu") if variant in variants_of(f.stem)):
        compiled = nvrtc.compile_kernel(kernel_source(file.stem), variant.options, architecture)
        assert "warning" not in compiled.log
        for phrase in ("bytes spill stores", "bytes spill loads", "bytes stack frame"):
            assert compiled.figure(phrase) == 0


@pytest.mark.thorough
def test_a_stack_frame_would_be_noticed(nvrtc):
    source = replacing("tally.kinks_tried += 1", "chain.stream[draw.variant & 3] += 1")(
        kernel_source("replica_exchange")
    )
    compiled = nvrtc.compile_kernel(source, VARIANTS[0].options, "sm_80")
    assert compiled.figure("bytes stack frame") > 0


def declared_parameters(source, narrow):
    """The name, width in bytes and pointerness of each parameter in the source."""
    widths = {
        "char": 1,
        "short": 2,
        "int": 4,
        "float": 4,
        "unsigned": 4,
        "int64": 8,
        "uint64": 8,
        "Site": 2 if narrow else 4,
    }
    groups = re.findall(r"(\w+)\(PARAMETER\)", source)
    lists = "".join(re.search(rf"#define {g}\(F\)(.*?)\n\n", source, re.DOTALL)[1] for g in groups)
    found = re.findall(r"F\((?:const )?(\w+)(\*?), (\w+)\)", lists)
    found += re.findall(
        r"(\w+)(\*?) (\w+)[,)]", re.search(r"\(PARAMETER\)\s+((?:Site|int|float).*)", source)[1]
    )
    return [(name, widths[kind], bool(star)) for kind, star, name in found]


def check_launch(launch, kernel, fields, nvrtc, *more):
    arrays = [isinstance(value, DeviceArray) for value in launch.arguments]
    widths = [value.dtype.itemsize for value in launch.arguments]
    ptx = nvrtc.compile_kernel(launch.code, launch.options, "sm_80")
    bits = [64 if is_array else 8 * width for is_array, width in zip(arrays, widths, strict=True)]
    assert ptx.parameter_bits(kernel) == bits
    names = [*(name for name, _, _ in flatten(fields)), *more]
    declared = declared_parameters(launch.code, "-DNARROW_SITES=1" in launch.options)
    assert declared == list(zip(names, widths, arrays, strict=True))


@pytest.mark.thorough
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("case", CASES)
def test_host_run_matches_the_twin_and_its_launch_the_ptx(case, order, host_cupy, nvrtc):
    cupy = host_cupy(order=order)
    job = job_of(CASES[case])
    assert differences(job, CudaBackend(), CpuBackend(1)) == []

    (launch,) = cupy.launches
    assert launch.grid[0] > 1
    assert ("-DSHARED_COLUMNS=0" in launch.options) == case.startswith("global")
    assert launch.grid[0] * launch.block[0] > job.chains or launch.block[0] == len(job.temperatures)
    check_launch(
        launch,
        "replica_exchange",
        ExchangeBatch(job.pools, CpuBackend(1)).arguments,
        nvrtc,
        "global_trial",
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("case", "order"),
    [*(("surface", order) for order in ORDERS[:2]), *((case, "shuffled") for case in WALKS)],
)
def test_host_run_wang_landau_matches_the_twin_and_its_launch_the_ptx(
    case, order, host_cupy, nvrtc
):
    """A repeat's walkers straddle two blocks, of which the last is ragged."""
    cupy = host_cupy(order=order)
    job = job_of(WALKS[case])
    assert differences(job, CudaBackend(), CpuBackend(1)) == []

    launch = cupy.launches[-1]
    assert launch.block[0] < job.chains < launch.grid[0] * launch.block[0]
    assert ("-DSHARED_COLUMNS=0" in launch.options) == (case == "global")
    assert {int(each.arguments[-1]) for each in cupy.launches} == {0, 1, 2}
    fields = WangLandauBatch(job.pools, CpuBackend(1)).arguments
    check_launch(launch, "wang_landau", fields, nvrtc, "global_trial", "part")


@pytest.mark.thorough
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("case", COUNTS)
def test_host_run_enumeration_matches_the_twin_and_its_launch_the_ptx(
    case, order, host_cupy, nvrtc, monkeypatch
):
    """Workers take several branches each, in launches whose last block is ragged."""
    monkeypatch.setattr("gpu_fold.families.lattice.samplers.enumeration.batch.MAX_WORKERS", 150)
    monkeypatch.setattr("gpu_fold.families.lattice.samplers.enumeration.batch.WALKS_PER_BRANCH", 50)
    cupy = host_cupy(order=order)
    job = job_of(COUNTS[case])
    assert differences(job, CudaBackend(3), CpuBackend(2)) == []

    assert len(cupy.launches) > 1
    assert cupy.launches[0].grid == (2,)
    fields = ExactBatch(job.pools, CpuBackend(1)).arguments
    check_launch(cupy.launches[0], "enumeration", fields, nvrtc, "stacks", "scratch")


@pytest.mark.thorough
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("case", TIMED)
def test_host_run_kinetics_matches_the_twin_and_its_launch_the_ptx(case, order, host_cupy, nvrtc):
    cupy = host_cupy(order=order)
    job = job_of(TIMED[case])
    assert differences(job, CudaBackend(), CpuBackend(1)) == []

    launch = cupy.launches[0]
    assert launch.block[0] < job.chains < launch.grid[0] * launch.block[0]
    fields = KineticsBatch(job.pools, CpuBackend(1)).arguments
    check_launch(launch, "kinetics", fields, nvrtc, "global_trial")
    (on_cuda,), (on_cpu,) = sample(TIMED[case], CudaBackend()), sample(TIMED[case])
    assert 0 < on_cpu.arrived.sum() < job.chains
    assert differing_fields(on_cuda, on_cpu) == []


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("case", "order"),
    [*(("helix", order) for order in ORDERS[:2]), *((case, "shuffled") for case in BACKBONES)],
)
def test_host_run_backbones_match_the_twin_and_their_launch_the_ptx(case, order, host_cupy, nvrtc):
    cupy = host_cupy(order=order)
    job = job_of(BACKBONES[case])
    assert differences(job, CudaBackend(), CpuBackend(1)) == []

    (launch,) = cupy.launches
    assert launch.block[0] < job.chains < launch.grid[0] * launch.block[0]
    fields = BackboneBatch(job.pools, CpuBackend(1)).arguments
    check_launch(launch, "backbone", fields, nvrtc, "scratch")
    content = with_value(BACKBONES[case], "sampler.keep_conformations", 7)
    assert differing_fields(sample(content, CudaBackend())[0], sample(content)[0]) == []


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("case", "order"),
    [*(("ladder", order) for order in ORDERS[:2]), *((case, "shuffled") for case in DYNAMICS)],
)
def test_host_run_dynamics_matches_the_twin_and_its_launch_the_ptx(case, order, host_cupy, nvrtc):
    cupy = host_cupy(order=order)
    job = job_of(DYNAMICS[case])
    assert differences(job, CudaBackend(), CpuBackend(1)) == []

    moving, observing = cupy.launches[:2]
    assert (moving.grid, moving.block, observing.grid) == ((3,), (32,), (1,))
    fields = DynamicsBatch(job.pools, CpuBackend(1)).arguments
    check_launch(moving, "langevin", fields, nvrtc, "scratch", "part")
    (samples,) = sample(DYNAMICS[case])
    if case == "ladder":
        assert samples.swaps.any()
    else:
        assert np.isfinite(samples.lost_time).any() == (case == "lost")


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("pull_bond(chain, bond);\n  __syncthreads();", "pull_bond(chain, bond);"),
        ("strayed |= field", "strayed &= field"),
    ],
    ids=["barrier", "stale pairs"],
)
def test_a_fault_in_the_dynamics_would_be_noticed(old, new, host_cupy):
    host_cupy(flags=FAST, order="shuffled", edit=replacing(old, new))
    job = job_of(with_value(DYNAMICS["ladder"], "sampler.steps", 12))
    assert "position" in differences(job, CudaBackend(), CpuBackend(1))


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
    job = job_of(BINDING[case])
    assert differences(job, CudaBackend(), CpuBackend(1)) == []

    fields = BindingBatch(job.pools, CpuBackend(1)).arguments
    check_launch(cupy.launches[0], case.partition(",")[0], fields, nvrtc, "scratch", "part")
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
    assert "position" in differences(job_of(BINDING[case]), CudaBackend(), CpuBackend(1))


@pytest.mark.parametrize("kernel", ["backbone", "langevin", "rigid", "flexible"])
def test_a_compiled_kernel_rounds_as_its_twin_does(kernel, nvrtc):
    """Without its rounding mode, an instruction may be fused or approximate."""
    options = Variant(False, False).options
    ptx = nvrtc.compile_kernel(kernel_source(kernel), options, "sm_80").ptx
    arithmetic = set(
        re.findall(r"\b(?:add|sub|mul|fma|mad|div|rcp|r?sqrt)(\.\w+)[.\w]*\.f(?:32|64)", ptx)
    )
    assert arithmetic == {".rn"}


@pytest.mark.thorough
@pytest.mark.parametrize(("sites", "order"), [("narrow", "forward"), ("wide", "shuffled")])
def test_host_run_knot_tests_match_the_twin_and_their_launch_the_ptx(
    sites, order, host_cupy, nvrtc, monkeypatch
):
    """There is room for fewer threads than chains, in two blocks of which the last is ragged."""
    cupy, batch = host_cupy(order=order), globules(sites)
    backend, chains = CudaBackend(), batch.arguments.chains.chains
    tests = KnotTests(batch._pools, backend)
    room = 150 * 8 * int(tests._closure.scratch_words)
    monkeypatch.setattr("gpu_fold.backends.cuda.backend.SCRATCH_BYTES", room)
    wanted = backend.upload(np.ones(chains, np.int32))
    found = backend.download(tests.verdicts(uploaded(batch.arguments, backend), wanted))
    assert set(found) == {layout.REDUCED, layout.UNKNOTTED, layout.KNOTTED}
    assert found.tolist() == verdicts_of(batch).tolist()

    (launch,) = cupy.launches
    assert launch.grid == (2,)
    fields = *batch.arguments[:2], tests._closure, arguments.Verdicts(*arguments.Verdicts._fields)
    check_launch(launch, "knots", fields, nvrtc, "scratch", "testers")


@pytest.mark.thorough
@pytest.mark.parametrize("schedule", ["1/t", "flatness"])
def test_the_cuda_sources_lower_ln_f_as_the_twin_does(schedule, host_cupy):
    host_cupy(order="shuffled", flags=FAST)
    run = {"walkers": 4, "windows": 2, "merge_interval": 20, "steps": 8e4, "production": 0.25}
    content = lattice_study(hp("HHPHHPHH", 2), repeats=2, schedule=schedule, flatness=0.5, **run)
    (on_cuda,), (on_cpu,) = sample(content, CudaBackend()), sample(content)
    assert on_cpu.ln_f.max() < 0.5 / 20
    assert differing_fields(on_cuda, on_cpu) == []


def run_as_ptx(content, monkeypatch, **choices):
    from tests.host_cuda.ptx import PtxCupy

    monkeypatch.setitem(sys.modules, "cupy", PtxCupy(**choices))
    settled = states_after(content, CpuBackend(1), 1000)
    on_cuda = states_after(content, CudaBackend(), 1020, settled)
    return differing_states(on_cuda, states_after(content, CpuBackend(1), 1020, settled))


def test_the_ptx_itself_matches_the_twin_and_a_fault_in_it_would_be_noticed(nvrtc, monkeypatch):
    content = study(box=(4, 0.5, 0.25), moves=EVERY_MOVE, swap_interval=10)
    assert run_as_ptx(content, monkeypatch) == set()
    assert "streams" in run_as_ptx(
        content, monkeypatch, edit=lambda ptx: ptx.replace("xor.b32", "or.b32")
    )


@pytest.mark.parametrize(("repeats", "told"), [(63, True), (64, False)])
def test_a_study_with_few_chains_says_that_the_gpu_is_underused(repeats, told, host_cupy):
    """The stand-in moves 1,024 chains at once."""
    host_cupy()
    document, said, progress = read_document(study(repeats=repeats)), [], Progress()
    progress.say, points = said.append, expand(document)
    for backend in CudaBackend(), CpuBackend(64):
        Prepared(document, points, backend, "", 1 << 30, 1).plan(new_shares(points), progress)
    notices = [line for line in said if "underused" in line]
    assert len(notices) == told
    assert all("252 chains" in line and "Raise repeats" in line for line in notices)


@pytest.mark.thorough
def test_a_sweep_gives_the_same_samples_from_the_cuda_sources(host_cupy):
    host_cupy(order="shuffled", flags=FAST)
    sweep = {"model.sequence": ["ctc01", "ctc14"], "environment.size": [5, 9]}
    content = study("k31", box=(6, 0.5, 0.25), repeats=9, sweep=sweep, moves=EVERY_MOVE, steps=7050)
    for on_cuda, on_cpu in zip(sample(content, CudaBackend()), sample(content), strict=True):
        assert on_cpu.cell_samples.sum() == 9 * 4 * 70
        assert differing_fields(on_cuda, on_cpu) == []


@pytest.mark.thorough
@pytest.mark.parametrize("after", ["stop, global_trial);\n", "round_number & 1);\n"])
def test_a_missing_barrier_would_be_noticed(after, host_cupy):
    host_cupy(flags=FAST, order="shuffled", edit=replacing(f"{after}    __syncthreads();", after))
    assert "site" in differences(job_of(CASES["bulk"]), CudaBackend(), CpuBackend(1))


@pytest.mark.thorough
def test_an_overrun_would_be_noticed(host_cupy):
    host_cupy(edit=replacing("bool active = index < chains", "bool active = index <= chains"))
    with pytest.raises(RuntimeError, match="AddressSanitizer"):
        differences(job_of(CASES["bulk"]), CudaBackend(), CpuBackend(1))


@pytest.mark.thorough
def test_auto_takes_a_gpu_that_passes_a_self_test_of_every_variant(host_cupy):
    cupy = host_cupy()
    backend, reason = choose_backend("auto", None, Progress())
    assert backend.description == "cuda (host stand-in, sm_80)"
    assert "passed its self-test" in reason
    launched = {(launch.code, launch.options) for launch in cupy.launches}
    kernels = (file.stem for file in kernel_folder().glob("*.cu"))
    assert launched == {
        (kernel_source(k), each.options) for k in kernels for each in variants_of(k)
    }


@pytest.mark.thorough
def test_a_gpu_that_differs_is_refused(host_cupy, tmp_path):
    host_cupy(flags=FAST, edit=replacing("(b << 9)", "(b << 8)"))
    backend, reason = choose_backend("auto", 1, Progress())
    assert isinstance(backend, CpuBackend)
    assert "failed its self-test" in reason
    with pytest.raises(gpu_fold.InputError, match="failed its self-test"):
        gpu_fold.run(study(), tmp_path / "out", backend="cuda")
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
            r"count must be int32\[4, 32\]",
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
        backend.replica_exchange(good._replace(chains=chains))
    assert not cupy.launches


def test_twins_have_the_same_functions_in_the_same_order():
    cpu_folder = kernel_folder().parent / "gpu_fold" / "backends" / "cpu"
    files = [
        f
        for f in kernel_folder().iterdir()
        if not f.stem.endswith(("arguments", "layout", "memory"))
    ]
    assert len(files) > 10
    for file in files:
        in_cuda = re.findall(
            r"^(?:DEVICE \w+|extern .*?\)) (\w+)\(", file.read_text(), re.MULTILINE
        )
        tree = ast.parse((cpu_folder / f"{file.stem}.py").read_text())
        in_python = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        assert [
            name for name in in_cuda if name not in ("magnitude", "close_tally")
        ] == in_python, file.name


def test_the_block_limit_is_the_ladder_limit():
    assert f"MAX_RUNGS = {MAX_RUNGS};" in kernel_source("replica_exchange")


@pytest.mark.gpu
@pytest.mark.parametrize("case", [*CASES, *WALKS, *WHOLE])
def test_a_physical_gpu_matches_the_twin(case):
    try:
        gpu = CudaBackend()
    except BackendUnavailableError as error:
        pytest.skip(str(error))
    content = WHOLE.get(case) or with_value(
        {**CASES, **WALKS}[case], "sampler.steps", 5000 if case in CASES else 1e6
    )
    assert differing_fields(sample(content, gpu)[0], sample(content)[0]) == []
