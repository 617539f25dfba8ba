"""The swaps of all-atom replicas, against a system whose averages are integrals."""

from dataclasses import dataclass, replace

import numpy as np
import openmm
import pytest

from gpu_fold.backends import layout
from gpu_fold.families.peptide.engine.assembly import Assembly
from gpu_fold.families.peptide.engine.backend import OpenMMBackend
from gpu_fold.families.peptide.engine.rest2 import temper
from gpu_fold.families.peptide.samplers.job import PeptideJob
from gpu_fold.families.peptide.samplers.ladder import PeptideBatch
from tests.reference.peptide import COULOMB, peptide_study
from tests.support.studies import job_of

# A charge on a spring, between two opposite ones that are fixed. In nanometres and kJ/mol.
SPRING, CHARGE, DISTANCE, BOLTZMANN = 400, 0.8, 2.0, 0.008314462618
REPEATS = 16


class Blind:
    sides = 1

    def sample(self, *_):
        return {}, {}


@dataclass(frozen=True, eq=False, kw_only=True)
class ToyJob(PeptideJob):
    def assembly(self, starts):
        system, spring, charges = (
            openmm.System(),
            openmm.HarmonicBondForce(),
            openmm.NonbondedForce(),
        )
        for mass, charge in (12, CHARGE), (0, 0), (0, 1), (0, -1):
            system.addParticle(mass)
            charges.addParticle(charge, 1, 0)
        spring.addBond(0, 1, 0, SPRING)
        system.addForce(spring)
        system.addForce(charges)
        if self.tempered:
            temper(system, 2)
        points = 50 + 10 * np.array([[0, 0, 0.01], [0, 0, 0], [0, 0, DISTANCE], [0, 0, -DISTANCE]])
        atoms = np.zeros(4, int), np.zeros(0, int), np.ones(4, bool)
        return Assembly(system, np.array([points] * len(starts)), np.full(3, 100), *atoms)

    def observer(self, _):
        return Blind()

    @property
    def frame_shapes(self):
        return {}


class OnReference(OpenMMBackend):
    """It has no threads to wake, which for one particle is all the cost."""

    def __init__(self):
        super().__init__(False, 1)
        self.platform = openmm.Platform.getPlatformByName("Reference")

    def properties(self, _):
        return {}


def exact_energy(job, rung):
    """U_p + U_pw under REST2, and else the whole."""
    r, z = np.meshgrid(np.linspace(0, 0.9, 600), np.linspace(-1.2, 0.9, 900))
    own = SPRING / 2 * (r**2 + z**2)
    mutual = COULOMB * CHARGE * (1 / np.hypot(r, z - DISTANCE) - 1 / np.hypot(r, z + DISTANCE))
    first, temperature = job.temperatures[0], job.temperatures[rung]
    scale = first / temperature
    reduced = scale * own + (np.sqrt(scale) if job.tempered else scale) * mutual
    weight = r * np.exp(-reduced / (BOLTZMANN * first))
    fixed = 0 if job.tempered else -COULOMB / (2 * DISTANCE)
    return (weight * (own + mutual)).sum() / weight.sum() + fixed


def deviations(kind, batch_type=PeptideBatch):
    """Of each rung's mean energy, in standard errors; and the share of swaps that were accepted."""
    sampler = {"temperatures": [200, 400, 800], "steps": 4000, "swap_interval": 20}
    sampler |= {"kind": kind, "equilibration": 4, "friction": 3, "time_step": 0.005}
    real = job_of(peptide_study(repeats=REPEATS, saved_trajectories=0, **sampler))
    job = ToyJob(**vars(replace(real)))
    batch = batch_type(job.pools, OnReference())
    batch.advance(job.steps)
    tallies = np.array([state["block_tally"].sum(axis=0) for state in batch.states()])
    means = tallies[..., layout.RUNG_TALLIES] / layout.ENERGY_SCALE / 200
    errors = means.std(axis=0, ddof=1) / np.sqrt(REPEATS)
    rate = tallies[..., layout.RUNG_SWAPS].sum() / tallies[..., layout.RUNG_OFFERS].sum()
    return (means.mean(axis=0) - [exact_energy(job, rung) for rung in range(3)]) / errors, rate


@pytest.mark.parametrize(
    "kind", ["rest2", pytest.param("replica-exchange", marks=pytest.mark.thorough)]
)
def test_every_rung_has_its_exact_energy(kind):
    found, rate = deviations(kind)
    assert np.abs(found).max() < 4
    assert 0.2 < rate < 0.8


class AlwaysSwaps(PeptideBatch):
    def _swap(self, parity, budgets):
        super()._swap(parity, budgets + 100)


class WeighsWaterFully(PeptideBatch):
    def _swap(self, parity, budgets):
        self._energies[:, 1] *= 2
        super()._swap(parity, budgets)


class KeepsItsVelocities(PeptideBatch):
    def _swap(self, parity, budgets):
        before = self._own["velocity"].copy()
        super()._swap(parity, budgets)
        self._own["velocity"][:] = before


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("kind", "wrong"),
    [("rest2", AlwaysSwaps), ("rest2", WeighsWaterFully), ("replica-exchange", KeepsItsVelocities)],
)
def test_a_wrong_swap_is_caught(kind, wrong):
    assert np.abs(deviations(kind, wrong)[0]).max() > 4
