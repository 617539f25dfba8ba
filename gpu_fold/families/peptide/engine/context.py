"""One context of OpenMM, which moves any replica that it is handed. Lengths are in ångströms."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import openmm
from numpy.typing import NDArray
from openmm import unit

from gpu_fold.families.peptide.engine.assembly import HELD_START, RESTRAINT
from gpu_fold.families.peptide.engine.backend import OpenMMBackend
from gpu_fold.families.peptide.engine.rest2 import ROOT, SCALE
from gpu_fold.structure.native import Points

# Minimisation need only remove clashes. It stops at this force in kJ/mol/nm, or these iterations.
TOLERANCE, ITERATIONS = 100, 60


class Bath(NamedTuple):
    """The conditions of a replica. The temperature is in kelvins, and the friction in 1/ps.

    `root` is REST2's scale s, and `restraint`, in kJ/mol/nm², holds the peptide at that `start`.
    """

    temperature: float
    friction: float
    root: float
    restraint: float
    start: int = 0


class BlownUpError(ArithmeticError):
    """A force, a speed or an energy has run away."""


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        yield
    except openmm.OpenMMException as error:
        if "NaN" in str(error):
            raise BlownUpError from error
        raise OSError(f"OpenMM failed: {error}") from error


def masses_of(system: Any) -> NDArray[np.float64]:
    masses = map(system.getParticleMass, range(system.getNumParticles()))
    return np.array([mass.value_in_unit(unit.dalton) for mass in masses])


class Mover:
    """A context that integrates by BAOAB, whose velocities lie half a step behind the positions."""

    @_guarded()
    def __init__(
        self, system: Any, backend: OpenMMBackend, contexts: int, time_step: float, seed: int
    ) -> None:
        self._integrator = openmm.LangevinMiddleIntegrator(300, 1, time_step)
        self._integrator.setRandomNumberSeed(seed)
        properties = backend.properties(contexts)
        self._context = openmm.Context(system, self._integrator, backend.platform, properties)
        self._parameters, self._time_step = set(self._context.getParameters()), time_step

    def _set(self, root: float, restraint: float, start: int = 0) -> None:
        values = {ROOT: root, SCALE: root**2, RESTRAINT: restraint, HELD_START: start}
        for name, value in values.items():
            if name in self._parameters:
                self._context.setParameter(name, value)

    def _load(self, positions: Points) -> None:
        self._context.setPositions(positions / 10)
        self._context.computeVirtualSites()

    @_guarded()
    def minimised(self, positions: Points, restraint: float, start: int = 0) -> Points:
        self._load(positions)
        self._set(1, restraint, start)
        openmm.LocalEnergyMinimizer.minimize(self._context, TOLERANCE, ITERATIONS)
        self._context.applyConstraints(1e-6)
        found = self._context.getState(getPositions=True).getPositions(asNumpy=True)
        return np.asarray(found.value_in_unit(unit.angstrom))

    @_guarded()
    def move(
        self, positions: Points, velocities: Points, bath: Bath, steps: int, split: int = 1
    ) -> None:
        """Move a replica in place, unless it blows up. Each step is `split` into shorter ones."""
        self._load(positions)
        self._context.setVelocities(velocities / 10)
        self._set(bath.root, bath.restraint, bath.start)
        self._integrator.setTemperature(bath.temperature)
        self._integrator.setFriction(bath.friction)
        self._integrator.setStepSize(self._time_step / split)
        self._integrator.step(steps * split)
        state = self._context.getState(getPositions=True, getVelocities=True)
        moved = state.getPositions(asNumpy=True).value_in_unit(unit.angstrom)
        speeds = state.getVelocities(asNumpy=True).value_in_unit(unit.angstrom / unit.picosecond)
        if not np.abs(speeds).max() < 500:  # in Å/ps. A hydrogen has 25 along an axis at 750 K.
            raise BlownUpError
        positions[:], velocities[:] = moved, speeds

    @_guarded()
    def energy(self, root: float) -> float:
        """The potential energy in kJ/mol of the replica that was last moved."""
        self._set(root, 0)
        found = self._context.getState(getEnergy=True).getPotentialEnergy()
        if not abs(energy := float(found.value_in_unit(unit.kilojoule_per_mole))) < 1e9:
            raise BlownUpError
        return energy

    def energies(self, tempered: bool) -> tuple[float, float]:
        """U_p and U_pw, from the parabola of U in s. Without REST2, the whole energy and 0."""
        if not tempered:
            return self.energy(1), 0
        water, half, whole = map(self.energy, (0, 0.5, 1))
        own = 2 * (whole - 2 * half + water)
        return own, whole - water - own
