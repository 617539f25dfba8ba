"""The cases that a GPU must pass before it runs the lattice kernels.

They reach each compiled variant: narrow and wide sites, in shared memory and too large for it, the
occupancy table, and each with the optional terms and without.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, cast

import numpy as np

from gpu_fold.families.lattice.keys.search import Search
from gpu_fold.families.lattice.model.contact_maps import contact_maps
from gpu_fold.families.lattice.model.go import NATIVES, decorations, go_protein, native_from
from gpu_fold.families.lattice.model.hp import hp_protein
from gpu_fold.families.lattice.model.matrix import matrix_protein
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.model.terms import TERMS
from gpu_fold.families.lattice.model.walls import Shape, Walls
from gpu_fold.families.lattice.samplers.enumeration.batch import ExactBatch, exact_job
from gpu_fold.families.lattice.samplers.job import ChainJob
from gpu_fold.families.lattice.samplers.kinetics.batch import KineticsBatch
from gpu_fold.families.lattice.samplers.kinetics.job import KineticsJob
from gpu_fold.families.lattice.samplers.levels import (
    Bands,
    energy_levels,
    finest_levels,
    pair_levels,
    walking_levels,
)
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch, ExchangeJob
from gpu_fold.families.lattice.samplers.search.batch import SearchBatch
from gpu_fold.families.lattice.samplers.sequence_space import SequenceBatch, SequenceSpace
from gpu_fold.families.lattice.samplers.wang_landau.batch import WangLandauBatch
from gpu_fold.families.lattice.samplers.wang_landau.job import WangLandauJob
from gpu_fold.families.lattice.samplers.wang_landau.population import PopulationBatch, PopulationJob
from gpu_fold.sampling.job import Job
from gpu_fold.sampling.self_test_case import SelfTest
from gpu_fold.structure.contact_energies import miyazawa_jernigan

_EVERY_MOVE: dict[str, Any] = {
    "move_weights": (4, 3, 1, 2, 1, 1, 1, 0),
    "seed": 1,
    "with_table": False,
}
_TERM_KEYS: dict[str, Any] = {
    "bending": 0.25,
    "force": 0.5,
    "graft": "last",
    "pattern": ["H*.", ".PH"],
    "attract_pattern": 0.5,
    "obstacles": 0.01,
    "attract_obstacles": 0.25,
}


def _walls(shape: Shape, size: int) -> Walls:
    return Walls(shape, size, 3, Fraction(1, 2), Fraction(1, 4))


def _exchange(native: str, walls: Walls, rungs: int) -> ExchangeJob:
    sequence = decorations(native_from(NATIVES[native]))["ctc01"]
    system = System(go_protein(NATIVES[native], sequence, Fraction(1), 3, Fraction(1, 4)), walls)
    temperatures = tuple(np.linspace(0.4, 1.2, rungs).tolist())
    return ExchangeJob(
        system=system,
        levels=pair_levels(system),
        steps=420,
        repeats=1 + 160 // rungs,
        interval=100,
        **_EVERY_MOVE,
        temperatures=temperatures,
        start="native" if rungs < 100 else "unfolded",
        knot_interval=420,
    )


def _wang_landau(system: System) -> WangLandauJob:
    classes = walking_levels(system, None)
    return WangLandauJob(
        system=system,
        levels=classes.levels if isinstance(classes, Bands) else classes,
        steps=400,
        repeats=2,
        interval=5,
        **_EVERY_MOVE,
        classes=classes,
        walkers=18,
        windows=2,
        schedule="1/t",
        flatness=0.8,
        production=0.5,
        stop_energy=None,
        temperatures=(),
    )


def _kinetics(system: System, *wall_factors: float) -> KineticsJob:
    return KineticsJob(
        system=system,
        levels=energy_levels(system),
        steps=600,
        repeats=2,
        interval=1,
        move_weights=(1, 0, 0, 0, 0, 0, 0, 0),
        seed=1,
        temperature=0.5,
        runs=70,
        warm_up=100,
        stop_energy=system.energy(system.start()) - 2,
        wall_factors=wall_factors,
        stage_length=50,
        with_table=False,
    )


def _hp(beads: int, walls: Walls) -> System:
    return System(hp_protein(("HPPHP" * beads)[:beads], Fraction(1), 3), walls)


def _peptide(sequence: str, walls: Walls) -> System:
    return System(matrix_protein(sequence, miyazawa_jernigan(), "FWYV", Fraction(1), 3), walls)


def _with_terms(system: System) -> System:
    """The system with every optional term that its room takes."""
    walls = system.walls
    assert walls
    fitting = (term for term in TERMS.values() if {"model", walls.shape} & {*term.sections})
    terms = (
        term.from_keys(term.keys.model_construct(**_TERM_KEYS), system.protein, walls)
        for term in fitting
    )
    return replace(system, terms=tuple(filter(None, terms)))


def _systems_with_terms() -> Iterator[System]:
    yield _with_terms(_hp(20, _walls("box", 6)))
    yield _with_terms(_hp(20, _walls("surface", 8)))
    yield _with_terms(_hp(385, _walls("box", 16)))
    yield _with_terms(_hp(193, _walls("box", 17)))


def _systems_for_a_table() -> Iterator[System]:
    yield _peptide("GEWTYDDATKTFTVTE", _walls("sphere", 7))
    yield _with_terms(_hp(20, _walls("surface", 8)))


def _with_table(job: ChainJob) -> ChainJob:
    """The job on the occupancy engine. If it has a mix of moves, regrowth joins that."""
    *others, _ = job.move_weights
    return replace(job, with_table=True, move_weights=(*others, others[1]))


def replica_exchange() -> Iterator[SelfTest]:
    for job in (
        _exchange("k31", _walls("box", 6), 41),
        _exchange("k52", _walls("sphere", 17), 7),
        _exchange("k52", _walls("tube", 6), 250),
        _exchange("k52", _walls("slit", 17), 250),
    ):
        yield SelfTest(ExchangeBatch, job)
    job = replace(job, temperatures=(0.5, 1.0, 2.0), repeats=12)
    yield SelfTest(ExchangeBatch, _with_table(job))
    for system in _systems_with_terms():
        job = replace(job, system=system, levels=energy_levels(system), knot_interval=0)
        yield SelfTest(ExchangeBatch, job)
    yield SelfTest(ExchangeBatch, _with_table(job))


def wang_landau() -> Iterator[SelfTest]:
    for job in (
        _wang_landau(_peptide("GEWTYDDATKTFTVTE", _walls("surface", 16))),
        replace(_wang_landau(_hp(48, _walls("surface", 48))), knot_interval=50),
        _wang_landau(_hp(385, _walls("box", 16))),
        _wang_landau(_hp(193, _walls("box", 17))),
        *map(_wang_landau, _systems_with_terms()),
        *map(_with_table, map(_wang_landau, _systems_for_a_table())),
    ):
        yield SelfTest(WangLandauBatch, job)


def population() -> Iterator[SelfTest]:
    system = _hp(20, _walls("box", 6))
    classes = walking_levels(system, "contacts")
    job = PopulationJob(
        system=system,
        levels=finest_levels(system, classes),
        steps=400,
        repeats=2,
        interval=5,
        **_EVERY_MOVE,
        classes=classes,
        walkers=40,
        temperatures=(),
    )
    yield SelfTest(PopulationBatch, job)


def kinetics() -> Iterator[SelfTest]:
    for job in (
        _kinetics(_hp(20, _walls("box", 6)), 1, 0.5, 0),
        _kinetics(_peptide("GEWTYDDATKTFTVTE", _walls("sphere", 17)), 1),
        _kinetics(_hp(385, _walls("box", 16)), 1),
        _kinetics(_hp(193, _walls("box", 17)), 1, 0),
        *(_kinetics(system, 1) for system in _systems_with_terms()),
        *(_with_table(_kinetics(system, 1)) for system in _systems_for_a_table()),
    ):
        yield SelfTest(KineticsBatch, job)


def search() -> Iterator[SelfTest]:
    box, surface, *_ = _systems_with_terms()
    for system in _peptide("GEWTYDDATKTFTVTE", _walls("slit", 5)), box, surface:
        job = Search(steps=200, chains=20)._build(system, 1, 2, Path())
        yield SelfTest(SearchBatch, job)


def enumeration() -> Iterator[SelfTest]:
    rooms = _walls("surface", 3), _walls("box", 4)
    with_terms = (_with_terms(_hp(7, walls)) for walls in rooms)
    for system in _peptide("GYDPFTGW", _walls("slit", 3)), *with_terms:
        job = replace(exact_job(system, energy_levels(system), ()), branches=200, knot_interval=1)
        yield SelfTest(ExactBatch, job, summed=("histogram", "joint_histogram"))


def designability() -> Iterator[SelfTest]:
    space = SequenceSpace(contact_maps(12, 2, compact=False), (23, 10, -1))
    yield SelfTest(SequenceBatch, cast(Job, space))
