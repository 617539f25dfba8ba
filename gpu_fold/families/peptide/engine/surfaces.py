"""The forces of walls and of carbon, in OpenMM's nanometres and kJ/mol."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import openmm
from openmm import unit
from scipy.spatial import KDTree

from gpu_fold.families.peptide.engine.chemistry import nonbonded_of
from gpu_fold.families.peptide.engine.rest2 import ROOT
from gpu_fold.families.peptide.model.surroundings import Bulk, Slit

WALL_SIGMA, WALL_EPSILON = 0.346, 1.14 * 4.184
# Amber's aromatic carbon, which with TIP3P gives the thesis's 3.2751 Å and 0.11433 kcal/mol.
CARBON_SIGMA, CARBON_EPSILON = 0.33997, 0.086 * 4.184
CARBON = "gpu_fold-carbon"
# Carbon atoms within this many ångströms, the width of a ring, do not interact. They would add a
# constant that swamps single precision.
_WITHIN_RING = 3.0
COULOMB = 138.935458


def carbon_template(force_field: Any) -> io.StringIO:
    """CHARMM keeps its Lennard-Jones terms apart from its charges."""
    terms = {type(each).__name__: each for each in force_field.getGenerators()}
    usual, apart = terms["NonbondedGenerator"], terms.get("LennardJonesGenerator")
    atom = f'<Atom type="{CARBON}" sigma="{CARBON_SIGMA}" epsilon='
    scales = f'coulomb14scale="{usual.coulomb14scale}" lj14scale="{usual.lj14scale}"'
    forces = f'<NonbondedForce {scales}>{atom}"{0 if apart else CARBON_EPSILON}" charge="0"/>'
    forces += "</NonbondedForce>"
    if apart:
        forces += f'<LennardJonesForce lj14scale="{apart.lj14scale}">{atom}"{CARBON_EPSILON}"/>'
        forces += "</LennardJonesForce>"
    return io.StringIO(
        f'<ForceField><AtomTypes><Type name="{CARBON}" class="{CARBON}" element="C" mass="0"/>'
        f'</AtomTypes><Residues><Residue name="{CARBON}"><Atom name="C" type="{CARBON}"/></Residue>'
        f"</Residues>{forces}</ForceField>"
    )


def fix_carbon(system: Any, room: Bulk, first: int) -> None:
    """Fix the carbon atoms, which start at `first`. OpenMM does not move atoms without mass."""
    tree = KDTree(room.carbon, boxsize=room.box)
    tabulated = [f for f in system.getForces() if isinstance(f, openmm.CustomNonbondedForce)]
    nonbonded = nonbonded_of(system)
    for one, other in sorted(tree.query_pairs(_WITHIN_RING)):
        nonbonded.addException(first + one, first + other, 0, 1, 0)
        for force in tabulated:
            force.addExclusion(first + one, first + other)
    for atom in range(first, first + len(room.carbon)):
        system.setParticleMass(atom, 0)


def walls(slit: Slit, atoms: Sequence[int], of_peptide: bool) -> Any:
    """Equation 5.1 of Bhattacharya (2014). A repulsive wall ends at its minimum, raised to 0."""
    least = WALL_SIGMA * 0.4 ** (1 / 6)

    def wall(distance: str) -> str:
        if of_peptide and not slit.attractive:
            return f"({nine_three(f'min({distance}, {least})')} - {nine_three(str(least))})"
        return nine_three(distance)

    def nine_three(distance: str) -> str:
        return f"(2 / 15 * ({WALL_SIGMA} / {distance})^9 - ({WALL_SIGMA} / {distance})^3)"

    energy = f"{WALL_EPSILON} * ({wall('z')} + {wall(f'({slit.gap / 10} - z)')})"
    force = openmm.CustomExternalForce(f"{ROOT} * {energy}" if of_peptide else energy)
    force.addGlobalParameter(ROOT, 1)
    for atom in atoms:
        force.addParticle(int(atom), [])
    return force


def slab_correction(system: Any, slit: Slit, solute: int) -> Any:
    """The term that turns Ewald's sum into that of a single slab (Yeh and Berkowitz 1999).

    Scaling a charged peptide leaves a net charge, for which Ballenegger, Arnold and Cerdà (2009)
    give two more terms. Add this force before the charges are scaled.
    """
    nonbonded, box = nonbonded_of(system), slit.box / 10
    charges = np.array([
        nonbonded.getParticleParameters(atom)[0].value_in_unit(unit.elementary_charge)
        for atom in range(system.getNumParticles())
    ])  # fmt: skip

    def moment(power: int) -> Any:
        force = openmm.CustomExternalForce(f"(other + {ROOT} * own) * z^{power}")
        force.addGlobalParameter(ROOT, 1)
        force.addPerParticleParameter("own")
        force.addPerParticleParameter("other")
        for atom in np.flatnonzero(charges).tolist():
            force.addParticle(atom, [charges[atom], 0] if atom < solute else [0, charges[atom]])
        return force

    own = round(charges[:solute].sum())
    net = f" - net * spread - net^2 * {box[2] ** 2 / 12}" if own else ""
    strength = 2 * math.pi * COULOMB / box.prod()
    force = openmm.CustomCVForce(f"{strength} * (dipole^2{net}); net = ({ROOT} - 1) * ({own})")
    force.addGlobalParameter(ROOT, 1)
    force.addCollectiveVariable("dipole", moment(1))
    if own:
        force.addCollectiveVariable("spread", moment(2))
    return force
