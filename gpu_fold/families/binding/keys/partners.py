"""The two partners that a user names in a structure file."""

from collections.abc import Sequence
from pathlib import Path

from gpu_fold.errors import InputError
from gpu_fold.families.binding.model.complex import INTERFACE, Complex
from gpu_fold.keys.fields import KeyedError, at_key
from gpu_fold.keys.files import remembered
from gpu_fold.keys.structures import NEAREST, named_chains, protein_chains, unbroken
from gpu_fold.readers import natives
from gpu_fold.readers.structure_files import Trace
from gpu_fold.structure.native import MAX_RESIDUES, Native, distances


def choose_partners(chains: list[Trace], names: Sequence[str]) -> list[list[Trace]]:
    """The chains of the two partners. A name such as "A+B" joins two chains in one partner.

    Without `names`, the file must have exactly two chains.
    """
    if not names:
        if len(chains) != 2:
            found = ", ".join(repr(chain.name) for chain in chains)
            raise InputError(f"name two partners. The protein chains are: {found:.200}.")
        return [[chain] for chain in chains]
    if len(names) != 2:
        raise InputError(f"name two partners, not {len(names)}. A+B joins two chains in one.")
    partners = [
        [c for part in name.split("+") for c in named_chains(chains, part)] for name in names
    ]
    chosen = [id(chain) for partner in partners for chain in partner]
    if len(set(chosen)) < len(chosen):
        raise InputError("a chain is named twice.")
    return partners


def check_contact(whole: Complex) -> None:
    gap = distances(whole.points[: whole.receptor], whole.points[whole.receptor :]).min()
    if not len(whole.interface):
        raise InputError(
            f"the partners do not touch: their nearest residues are {gap:.1f} Å apart, and "
            f"{INTERFACE:g} is the limit."
        )
    if gap < NEAREST:
        raise InputError(f"the partners overlap: two residues are {gap:.2f} Å apart.")


@remembered(64)
def read_complex(
    source: str, folder: Path, names: tuple[str, ...], model: int, breaks: str | None
) -> Complex:
    """Read the two partners of a structure. If `breaks` is None, breaks in a chain stay open.

    An error names the key of the [model] section that caused it.
    """

    def native(chain: Trace) -> Native:
        if breaks:
            return unbroken(chain, breaks)
        with at_key("structure"):
            return natives.as_native(chain)

    with at_key("structure"):
        chains = protein_chains(source, folder, model)
    with at_key("chains"):
        partners = choose_partners(chains, names)
    whole = Complex.of(*(tuple(map(native, partner)) for partner in partners))
    if whole.beads > MAX_RESIDUES:
        cause = f"they have {whole.beads:,} residues, and the limit is {MAX_RESIDUES:,}."
        raise KeyedError("chains", cause)
    with at_key("chains"):
        check_contact(whole)
    return whole
