"""Lanes lower to other instructions on other processors, and must give the same bits."""

import os
import pickle
import platform
import subprocess
import sys
from pathlib import Path

import pytest

from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cpu.lane_types import MASK_REGISTERS
from tests.support.studies import (
    EVERY_MOVE,
    bead_study,
    binding_study,
    differing_states,
    hp,
    lattice_study,
    states_after,
    study,
    walls,
)

RUN = """
import pickle, sys
from gpu_fold.backends.cpu.backend import CpuBackend
from tests.support.studies import states_after
cases = pickle.load(sys.stdin.buffer)
states = {name: states_after(content, CpuBackend(1), 2000) for name, content in cases.items()}
pickle.dump(states, sys.stdout.buffer)
"""


CASES = {
    "wang-landau": lattice_study(
        hp("3D48.1"), walls("box", 7, 0.5), repeats=1, walkers=45, steps=1e6, moves=EVERY_MOVE
    ),
    "wide ladder": study("k52", "ctc01", (17, 0.5, 0.25), moves=EVERY_MOVE),
    "kinetics": lattice_study(
        hp("2D20"),
        walls("sphere", 6, 1),
        "kinetics",
        temperature=0.5,
        steps=1e4,
        warm_up=500,
        stop_at_energy=-15,
    ),
    "langevin": bead_study("clementi", walls("sphere", 40, 1), steps=2000, repeats=1, runs=19),
    "rigid": binding_study(crowd={"radius": 9, "fraction": 0.1}, steps=2000, repeats=5),
    "flexible": binding_study(
        "karanicolas-brooks", {"radius": 6, "fraction": 0.1}, steps=1000, repeats=5
    ),
    "exact": lattice_study(hp("HPHHPPHHPH"), walls("slit", 3, 1), "exact"),
}


@pytest.fixture(scope="module")
def on_older():
    """With AVX-512 at hand that is one with AVX2, which keeps its masks in ordinary lanes.

    One process runs all cases, and so compiles only once the functions that twins share.
    """
    name, features = ("haswell", "+avx2") if MASK_REGISTERS else ("nehalem", "+sse4.2")
    printed = subprocess.check_output(
        [sys.executable, "-c", RUN],
        input=pickle.dumps(CASES),
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features},
    )
    return pickle.loads(printed)


@pytest.mark.thorough
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 processors")
@pytest.mark.parametrize("case", CASES)
def test_an_older_processor_gives_the_same_bits(case, on_older):
    assert differing_states(on_older[case], states_after(CASES[case], CpuBackend(1), 2000)) == set()
