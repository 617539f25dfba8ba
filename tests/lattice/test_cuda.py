"""The lattice kernels against their twins: on the host, and on a GPU if there is one."""

import sys

import numpy as np
import pytest

from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.backends.layout import MAX_RUNGS
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.kernels import (
    ENUMERATION,
    KINETICS,
    KNOTS,
    REPLICA_EXCHANGE,
    WANG_LANDAU,
)
from gpu_fold.families.lattice.samplers.knot_tests import KnotTests
from gpu_fold.sampling.batch_arguments import uploaded
from gpu_fold.study.document import with_value
from tests.host_cuda.comparisons import check_launch, differences_from_twin, differences_on_a_gpu
from tests.host_cuda.stand_in import FAST, ORDERS, replacing
from tests.support.studies import (
    EVERY_MOVE,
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
    use_engine,
    verdicts_of,
    walls,
)

SHORT_RUN = {"moves": EVERY_MOVE, "steps": 650}
LONGEST = {"from": 0.3, "to": 2, "count": MAX_RUNGS}
MATRIX = {"kind": "matrix", "sequence": "GEWTYDDATKTFTVTE", "contact": 0.3}
PULLED = {"bending": 0.25, "force": -0.5}
PATTERNED = walls("surface", 6) | {"graft": "last", "pattern": ["HP.", "*.H"]}
CROWDED = walls("box", 4) | {"obstacles": 0.2, "attract_obstacles": 0.5}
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
    "terms, surface": lattice_study(hp("HPHHPPHHPH", **PULLED), PATTERNED, **EXCHANGE),
    "terms, box": lattice_study(hp("HPHHPPH", native="RULFDR", **PULLED), CROWDED, **EXCHANGE),
    "coarse, sphere": lattice_study(hp("HHPHPH"), walls("sphere", 1000, 1, -1000), **EXCHANGE),
}
WALKS = {
    "surface": lattice_study(hp("2D36", contact=12), walls("surface", None, 1, 1), **WALKING),
    "no pairs": lattice_study(
        hp("P9", 2), walls("slit", 3, 0, -1), **WALKING, schedule="flatness", flatness=0.1
    ),
    "matrix": lattice_study(MATRIX, walls("slit", 60, 2, 1), **WALKING, stop_at_energy=-999),
    "terms": lattice_study(
        hp("2D20", 2, **PULLED), walls("slit", 9) | {"graft": "first"}, **WALKING
    ),
    "global": lattice_study(hp("(HPP)70"), **WALKING),
    "many": lattice_study(
        hp("2D20"), **WALKING | {"repeats": 1, "walkers": 261, "steps": 261 * 4 * 84}
    ),
}
COUNTS = {
    "bulk": lattice_study(hp("HPHHPPHHPH"), None, "exact"),
    "square, disc": lattice_study(hp("HPHHPPHHPHH", 2), walls("sphere", 5, 1, -1), "exact"),
    "matrix": lattice_study(
        {**MATRIX, "sequence": "WKFDLGYE"}, walls("surface", 5, 1, "1/3"), "exact"
    ),
    "go": lattice_study({"kind": "go", "native": "RULFDRU"}, walls("tube", 3, 1, 0.5), "exact"),
    "terms": lattice_study(hp("HPHHPPH", **PULLED), PATTERNED, "exact"),
}
RUNNING = {"repeats": 3, "runs": 55, "temperature": 0.4, "warm_up": 300}
TIMED = {
    "go": lattice_study({"kind": "go", "native": "RULFDR"}, None, "kinetics", steps=150, **RUNNING),
    "growth": lattice_study(
        {"kind": "go", "native": "RULFD", **PULLED},
        PATTERNED,
        "kinetics",
        **RUNNING | {"warm_up": None},
        growth=9,
        steps=20,
        stop_at_q=1,
        saved_trajectories=2,
    ),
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
ON_A_GPU = {
    f"{content['sampler']['kind']}, {case}": with_value(content, "sampler.steps", steps)
    if steps
    else content
    for cases, steps in [(CASES, 5000), (WALKS, 1e6), (COUNTS, None), (TIMED, None)]
    for case, content in cases.items()
}


@pytest.fixture(autouse=True)
def in_lockstep(monkeypatch):
    """test_engines.py runs these cases on the occupancy engine."""
    use_engine(monkeypatch, "lockstep")


@pytest.mark.thorough
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("case", CASES)
def test_host_run_matches_the_twin_and_its_launch_the_ptx(case, order, host_cupy, nvrtc):
    cupy = host_cupy(order=order)
    job = job_of(CASES[case])
    assert differences_from_twin(CASES[case]) == []

    (launch,) = cupy.launches
    assert launch.grid[0] > 1
    assert ("-DSHARED_COLUMNS=0" in launch.options) == case.startswith("global")
    assert launch.grid[0] * launch.block[0] > job.chains or launch.block[0] == len(job.temperatures)
    check_launch(launch, REPLICA_EXCHANGE, nvrtc)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("case", "order"),
    [*(("surface", order) for order in ORDERS[:2]), *((case, "shuffled") for case in WALKS)],
)
def test_host_run_wang_landau_matches_the_twin_and_its_launch_the_ptx(
    case, order, host_cupy, nvrtc
):
    """The last block is ragged. Only "many" has more walkers than a block holds."""
    cupy = host_cupy(order=order)
    job = job_of(WALKS[case])
    assert differences_from_twin(WALKS[case]) == []

    launch = cupy.launches[-1]
    assert launch.block[0] < job.chains < launch.grid[0] * launch.block[0]
    assert ("-DSHARED_COLUMNS=0" in launch.options) == (case == "global")
    parts = {layout.WALK, layout.MERGE, layout.REVIEW}
    launched = {int(each.arguments[-1]) for each in cupy.launches}
    assert launched == (parts if case == "many" else {sum(parts)})
    assert case == "many" or len(cupy.launches) < job.steps // job.interval / 4
    check_launch(launch, WANG_LANDAU, nvrtc)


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
    summed = "histogram", "joint_histogram"
    assert differences_from_twin(COUNTS[case], cuda_threads=3, cpu_threads=2, summed=summed) == []

    assert len(cupy.launches) > 1
    assert cupy.launches[0].grid == (2,)
    check_launch(cupy.launches[0], ENUMERATION, nvrtc)


@pytest.mark.thorough
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("case", TIMED)
def test_host_run_kinetics_matches_the_twin_and_its_launch_the_ptx(case, order, host_cupy, nvrtc):
    cupy = host_cupy(order=order)
    job = job_of(TIMED[case])
    assert differences_from_twin(TIMED[case]) == []

    launch = cupy.launches[0]
    assert launch.block[0] < job.chains < launch.grid[0] * launch.block[0]
    check_launch(launch, KINETICS, nvrtc)
    (on_cuda,), (on_cpu,) = sample(TIMED[case], CudaBackend()), sample(TIMED[case])
    assert 0 < on_cpu.arrived.sum() < job.chains
    assert differing_fields(on_cuda, on_cpu) == []


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("sites", "order"), [("narrow", "forward"), ("wide", "shuffled"), ("long", "shuffled")]
)
def test_host_run_knot_tests_match_the_twin_and_their_launch_the_ptx(
    sites, order, host_cupy, nvrtc, monkeypatch
):
    """There is room for fewer threads than chains, in two blocks of which the last is ragged."""
    cupy, batch = host_cupy(order=order), globules(sites)
    backend, chains = CudaBackend(), batch.arguments.chains.chains
    tests = KnotTests(batch._pools, backend)
    room = 150 * 8 * int(tests._closure.scratch_words)
    monkeypatch.setattr("gpu_fold.families.lattice.kernels.SCRATCH_BYTES", room)
    wanted = backend.upload(np.ones(chains, np.int32))
    found = backend.download(tests.verdicts(uploaded(batch.arguments, backend), wanted))
    assert set(found) == {layout.REDUCED, layout.UNKNOTTED, layout.KNOTTED}
    assert found.tolist() == verdicts_of(batch).tolist()

    (launch,) = cupy.launches
    assert launch.grid == (2,)
    check_launch(launch, KNOTS, nvrtc)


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


@pytest.mark.thorough
def test_a_sweep_gives_the_same_samples_from_the_cuda_sources(host_cupy):
    host_cupy(order="shuffled", flags=FAST)
    sweep = {"model.sequence": ["ctc01", "ctc14"], "environment.size": [5, 9]}
    content = study("k31", box=(6, 0.5, 0.25), repeats=9, sweep=sweep, moves=EVERY_MOVE, steps=7055)
    content = with_value(content, "sampler.swap_interval", 10)
    for on_cuda, on_cpu in zip(sample(content, CudaBackend()), sample(content), strict=True):
        assert on_cpu.cell_samples.sum() == 9 * 4 * 705
        assert on_cpu.thinning == 2
        assert differing_fields(on_cuda, on_cpu) == []


@pytest.mark.thorough
@pytest.mark.parametrize("after", ["stop, workspace);\n", "round_number & 1);\n"])
def test_a_missing_barrier_would_be_noticed(after, host_cupy):
    host_cupy(flags=FAST, order="shuffled", edit=replacing(f"{after}    __syncthreads();", after))
    assert "site" in differences_from_twin(CASES["bulk"])


@pytest.mark.thorough
@pytest.mark.parametrize("after", ["workspace);\n", "round_number & 1);\n    }\n"])
def test_a_missing_barrier_between_walkers_would_be_noticed(after, host_cupy):
    host_cupy(
        flags=("-O0",), order="shuffled", edit=replacing(f"{after}    __syncthreads();", after)
    )
    assert "site" in differences_from_twin(WALKS["surface"])


@pytest.mark.thorough
def test_an_overrun_would_be_noticed(host_cupy):
    host_cupy(edit=replacing("bool active = index < chains", "bool active = index <= chains"))
    with pytest.raises(RuntimeError, match="AddressSanitizer"):
        differences_from_twin(CASES["bulk"])


@pytest.mark.gpu
@pytest.mark.parametrize("case", ON_A_GPU)
@pytest.mark.parametrize("engine", ["lockstep", "table"])
def test_a_physical_gpu_matches_the_twin(case, engine, monkeypatch):
    use_engine(monkeypatch, engine)
    assert differences_on_a_gpu(ON_A_GPU[case]) == []
