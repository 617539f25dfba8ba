"""All atoms of a peptide as a PDB file, alone or in their box."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import gemmi

if TYPE_CHECKING:
    from gpu_fold.families.peptide.conformation import AtomConformation

# Carbon, water and the two ions each have a chain, a residue name, and an element for each atom.
_SOLVENT = (
    ("G", "CGR", {"C": "C"}),
    ("W", "HOH", {"O": "O", "H1": "H", "H2": "H"}),
    ("S", "NA", {"NA": "Na"}),
    ("T", "CL", {"CL": "Cl"}),
)


def _residue(name: str, label: str, atoms: Iterator[tuple[str, str, Any]]) -> gemmi.Residue:
    residue = gemmi.Residue()
    residue.name, residue.seqid = name, gemmi.SeqId(label)
    for atom_name, element, point in atoms:
        atom = gemmi.Atom()
        atom.name, atom.element, atom.pos = (
            atom_name,
            gemmi.Element(element),
            gemmi.Position(*point),
        )
        atom.b_iso = 0
        residue.add_atom(atom)
    return residue


def _chains(conformation: "AtomConformation", in_box: bool) -> Iterator[gemmi.Chain]:
    chain, owners = gemmi.Chain("A"), conformation.residue_of
    atoms = list(
        zip(conformation.names, conformation.elements, conformation.coordinates, strict=True)
    )
    for number, names in enumerate(zip(conformation.residues, conformation.labels, strict=True)):
        chain.add_residue(_residue(*names, (atoms[k] for k in (owners == number).nonzero()[0])))
    yield chain
    points = iter(conformation.solvent)
    for (letter, name, own), count in zip(_SOLVENT, conformation.molecules, strict=True):
        chain = gemmi.Chain(letter)
        for number in range(count * in_box):
            residue = _residue(
                name, str(number + 1), ((*each, next(points)) for each in own.items())
            )
            residue.het_flag = "H"
            chain.add_residue(residue)
        if len(chain):
            yield chain


def atom_lines(conformations: Sequence["AtomConformation"], in_box: bool = False) -> Iterator[str]:
    """A PDB file with a model for each conformation. `in_box` adds the cell and the solvent."""
    structure = gemmi.Structure()
    if in_box:
        structure.cell = gemmi.UnitCell(*[*conformations[0].box, 90, 90, 90])
    for number, conformation in enumerate(conformations, start=1):
        model = gemmi.Model(number)
        for chain in _chains(conformation, in_box):
            model.add_chain(chain)
        structure.add_model(model)
    options = gemmi.PdbWriteOptions(minimal=True, cryst1_record=in_box, end_record=True)
    return iter(structure.make_pdb_string(options).splitlines())
