"""Run short cases on a backend beside the CPU twin, and refuse it unless every bit agrees."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gpu_fold.backends.base import Backend, BackendUnavailableError
from gpu_fold.backends.checks import flatten
from gpu_fold.families.backbone.model.chain import BackboneChain
from gpu_fold.families.backbone.samplers.ladder import BackboneBatch, BackboneJob
from gpu_fold.families.binding.model import karanicolas_brooks
from gpu_fold.families.binding.model.complex import Complex
from gpu_fold.families.binding.model.crowd import Crowders, Species
from gpu_fold.families.binding.model.system import FlexibleSystem, RigidSystem
from gpu_fold.families.binding.samplers.ladder import BindingBatch, FlexibleJob, RigidJob
from gpu_fold.families.calpha.model.system import (
    CLEMENTI,
    ELASTIC,
    BeadSystem,
    Confinement,
    Lasso,
    Terms,
)
from gpu_fold.families.calpha.samplers.dynamics import DynamicsBatch
from gpu_fold.families.calpha.samplers.folding import FoldingJob
from gpu_fold.families.calpha.samplers.replica_exchange import BeadExchangeBatch, BeadExchangeJob
from gpu_fold.families.lattice.model.go import NATIVES, decorations, go_protein, native_from
from gpu_fold.families.lattice.model.hp import hp_protein
from gpu_fold.families.lattice.model.matrix import matrix_protein
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.model.walls import Shape, Walls
from gpu_fold.families.lattice.samplers.enumeration.batch import ExactBatch, ExactJob, exact_job
from gpu_fold.families.lattice.samplers.kinetics.batch import KineticsBatch, KineticsJob
from gpu_fold.families.lattice.samplers.levels import (
    Bands,
    energy_levels,
    pair_levels,
    walking_levels,
)
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch, ExchangeJob
from gpu_fold.families.lattice.samplers.wang_landau.batch import WangLandauBatch
from gpu_fold.families.lattice.samplers.wang_landau.job import WangLandauJob
from gpu_fold.sampling.job import Job
from gpu_fold.structure.contact_energies import miyazawa_jernigan
from gpu_fold.structure.contact_map import contacts_within
from gpu_fold.structure.native import Native

_EVERY_MOVE: dict[str, Any] = {"move_weights": (4, 3, 1, 2, 1, 1), "seed": 1}
_BATCHES: dict[type, Any] = {
    ExchangeJob: ExchangeBatch,
    WangLandauJob: WangLandauBatch,
    ExactJob: ExactBatch,
    KineticsJob: KineticsBatch,
    BackboneJob: BackboneBatch,
    BeadExchangeJob: BeadExchangeBatch,
    FoldingJob: DynamicsBatch,
    RigidJob: BindingBatch,
    FlexibleJob: BindingBatch,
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
        start_folded=rungs < 100,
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
        move_weights=(1, 0, 0, 0, 0, 0),
        seed=1,
        temperature=0.5,
        runs=70,
        warm_up=100,
        stop_energy=system.energy(system.start()) - 2,
        wall_factors=wall_factors,
        stage_length=50,
    )


def _backbone(tempering: bool) -> BackboneJob:
    return BackboneJob(
        chain=BackboneChain("hphtthph"),
        temperatures=(0.4, 0.5, 0.7),
        tempering=tempering,
        steps=240,
        repeats=45,
        interval=40,
        move_weights=(1, 1, 1),
        seed=1,
    )


def _spring(beads: int, terms: Terms, walls: Confinement | None) -> BeadSystem:
    """A coil with a bridge. Its lasso is only an outline."""
    turns = np.arange(beads)
    points = np.stack([2.3 * np.cos(1.745 * turns), 2.3 * np.sin(1.745 * turns), 1.5 * turns], 1)
    chain = "A", "A" * beads, tuple(map(str, turns)), points, turns != 9, np.array([[2, 6]])
    native = Native(*chain, atoms=points, owners=turns)
    stiffness = np.linspace(20, 40, beads - 2), np.linspace(1, 9, beads - 3)
    lasso = Lasso((2, 3, 5, 6), (0, 8, 11), (1, -1))
    own = *stiffness, 5, turns % 3 == 0, lasso, 3.42, walls
    return BeadSystem(native, terms, contacts_within(native, 7), *own)


def _dynamics() -> Iterator[Job]:
    """The soft start makes sixteen steps of each."""
    motion: dict[str, Any] = {"time_step": 0.08, "friction": 1, "seed": 1, "repeats": 1}
    ladder = _spring(36, ELASTIC, Confinement("sphere", 30, 1, 0))
    yield BeadExchangeJob(system=ladder, temperatures=(2, 2.1, 2.2), steps=4, interval=2, **motion)
    long = _spring(320, CLEMENTI, None)
    yield FoldingJob(system=long, temperatures=(1,), runs=2, steps=1, interval=1, **motion)


def _binding() -> Iterator[Job]:
    """Two coils side by side. The larger crowds outgrow shared memory."""
    coil = replace(_spring(12, CLEMENTI, None).native, sequence="LKEARLDHWFGE")
    whole = Complex.of((coil,), (replace(coil, points=coil.points + np.array([10, 0, 0])),))
    terms = *karanicolas_brooks.contacts(whole, 8), karanicolas_brooks.torsion_series(whole, None)
    run: dict[str, Any] = {"temperatures": (1, 1.2), "seed": 1, "repeats": 1}
    for rigid_box, flexible_box, steps in (70, 70, 16), (420, 190, 2):
        kinds = Species(6, 0.04), Species(8, 0.04, 0.5)
        rigid = RigidSystem(whole, Crowders(rigid_box, kinds), 300, -1)
        yield RigidJob(system=rigid, steps=2 * steps, interval=steps, **run)
        flexible = FlexibleSystem(
            whole, Crowders(flexible_box, kinds), 300, -1, 3, *terms, False, 4
        )
        yield FlexibleJob(
            system=flexible, time_step=0.015, friction=1, steps=steps, interval=steps // 2, **run
        )


def _hp(beads: int, walls: Walls) -> System:
    return System(hp_protein(("HPPHP" * beads)[:beads], Fraction(1), 3), walls)


def _peptide(sequence: str, walls: Walls) -> System:
    return System(matrix_protein(sequence, miyazawa_jernigan(), "FWYV", Fraction(1), 3), walls)


def _cases() -> Iterator[Job]:
    """Each compiled variant: narrow and wide sites, in shared memory and too large for it."""
    yield _exchange("k31", _walls("box", 6), 41)
    yield _exchange("k52", _walls("sphere", 17), 7)
    yield _exchange("k52", _walls("tube", 6), 250)
    yield _exchange("k52", _walls("slit", 17), 250)
    yield _wang_landau(_peptide("GEWTYDDATKTFTVTE", _walls("surface", 16)))
    yield replace(_wang_landau(_hp(48, _walls("surface", 48))), knot_interval=50)
    yield _wang_landau(_hp(385, _walls("box", 16)))
    yield _wang_landau(_hp(193, _walls("box", 17)))
    yield _kinetics(_hp(20, _walls("box", 6)), 1, 0.5, 0)
    yield _kinetics(_peptide("GEWTYDDATKTFTVTE", _walls("sphere", 17)), 1)
    yield _kinetics(_hp(385, _walls("box", 16)), 1)
    yield _kinetics(_hp(193, _walls("box", 17)), 1, 0)
    yield from map(_backbone, (False, True))
    yield from _dynamics()
    yield from _binding()
    system = _peptide("GYDPFTGW", _walls("slit", 3))
    yield replace(exact_job(system, energy_levels(system), ()), branches=200, knot_interval=1)


def differences(job: Job, backend: Backend, oracle: Backend) -> list[str]:
    """The kernel arguments that differ after the job has run on each."""
    states = []
    for each in (backend, oracle):
        batch = _BATCHES[type(job)](job.pools, each)
        # A ladder goes in one launch, so that its sums stay on the device.
        getattr(batch, "launch", batch.advance)(job.steps)
        arrays = {
            name: each.download(value) for name, _, value in flatten(batch.arguments) if value.ndim
        }
        if isinstance(batch, ExactBatch):  # each backend has its own number of parts
            arrays |= {name: arrays[name].sum(axis=0) for name in ("histogram", "joint_histogram")}
        states.append(arrays)
    return [name for name in states[0] if not np.array_equal(states[0][name], states[1][name])]


def self_test(backend: Backend, oracle: Backend) -> None:
    for job in _cases():
        try:
            wrong = differences(job, backend, oracle)
        except Exception as error:  # CuPy's compile, driver and loader errors share no other base
            reason = " ".join(f"{type(error).__name__}: {error}".split())
            raise BackendUnavailableError(f"the GPU self-test could not run ({reason})") from error
        if wrong:
            raise BackendUnavailableError(
                f"the GPU failed its self-test: it differs from the CPU in {', '.join(wrong)}"
            )
