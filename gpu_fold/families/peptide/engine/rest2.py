"""Solute tempering: U = s² U_p + s U_pw + U_ww, with s² = T_0 / T (Bhattacharya 2014, 2.42).

Two parameters of a context scale its peptide, so a replica changes rung at no cost.
"""

import copy
from typing import Any

import openmm

from gpu_fold.errors import InputError

SCALE, ROOT = "solute_scale", "solute_root"


def _scale_nonbonded(force: Any, solute: int) -> None:
    """Scale charges by s and well depths by s², so that the mixing rule gives s with the water."""
    for atom in range(solute):
        charge, sigma, epsilon = force.getParticleParameters(atom)
        force.setParticleParameters(atom, 0, sigma, 0)
        force.addParticleParameterOffset(ROOT, atom, charge, 0, 0)
        force.addParticleParameterOffset(SCALE, atom, 0, 0, epsilon)
    for pair in range(force.getNumExceptions()):
        one, other, product, sigma, epsilon = force.getExceptionParameters(pair)
        if one < solute and (product._value or epsilon._value):
            force.setExceptionParameters(pair, one, other, 0, sigma, 0)
            force.addExceptionParameterOffset(SCALE, pair, product, 0, epsilon)


def _times(force: Any, factor: str) -> None:
    energy, semicolon, definitions = force.getEnergyFunction().partition(";")
    force.setEnergyFunction(f"{factor} * ({energy}){semicolon}{definitions}")


def _scale_tabulated(force: Any, solute: int) -> None:
    _times(force, f"select(solute1, {ROOT}, 1) * select(solute2, {ROOT}, 1)")
    force.addPerParticleParameter("solute")
    for atom in range(force.getNumParticles()):
        force.setParticleParameters(atom, [*force.getParticleParameters(atom), atom < solute])


# For each standard bonded force, its custom form: a name, its atoms, its energy and its parameters.
_CUSTOM = {
    openmm.HarmonicBondForce: ("Bond", 2, "k / 2 * (r - rest)^2", "rest k"),
    openmm.HarmonicAngleForce: ("Angle", 3, "k / 2 * (theta - rest)^2", "rest k"),
    openmm.PeriodicTorsionForce: ("Torsion", 4, "k * (1 + cos(n * theta - phase))", "n phase k"),
}


def _scaled_bonded(force: Any, solute: int) -> Any:
    """Water is rigid and ions are single atoms, so every such term is the peptide's."""
    if type(force) in _CUSTOM:
        term, size, energy, names = _CUSTOM[type(force)]
        scaled = getattr(openmm, f"Custom{term}Force")(f"{SCALE} * {energy}")
        for name in names.split():
            getattr(scaled, f"addPer{term}Parameter")(name)
        for number in range(getattr(force, f"getNum{term}s")()):
            row = getattr(force, f"get{term}Parameters")(number)
            if max(row[:size]) >= solute:
                raise InputError("REST2 needs rigid water, and this force field's is not.")
            getattr(scaled, f"add{term}")(*row[:size], row[size:])
    elif hasattr(force, "setEnergyFunction"):
        _times(scaled := copy.deepcopy(force), SCALE)
    else:  # slower, but it takes any force
        scaled = openmm.CustomCVForce(f"{SCALE} * term")
        scaled.addCollectiveVariable("term", copy.deepcopy(force))
    scaled.addGlobalParameter(SCALE, 1)
    return scaled


def temper(system: Any, solute: int) -> None:
    """Add REST2's scaling to a system whose first `solute` atoms are the peptide."""
    for number in reversed(range(system.getNumForces())):
        force = system.getForce(number)
        if isinstance(force, openmm.NonbondedForce | openmm.CustomNonbondedForce):
            force.addGlobalParameter(SCALE, 1)
            force.addGlobalParameter(ROOT, 1)
            plain = isinstance(force, openmm.NonbondedForce)
            (_scale_nonbonded if plain else _scale_tabulated)(force, solute)
        else:
            system.addForce(_scaled_bonded(force, solute))
            system.removeForce(number)
