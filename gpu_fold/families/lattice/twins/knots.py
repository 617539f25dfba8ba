"""The knot kernel: test each wanted chain, and count its verdict in its row of the histogram."""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.twins.memory import atomic_add
from gpu_fold.compiling import kernel
from gpu_fold.families.lattice.arguments import Chains, Closure, Models, Verdicts
from gpu_fold.families.lattice.layout import COUNTS, SUMS
from gpu_fold.families.lattice.twins.model import Model, model_of
from gpu_fold.families.lattice.twins.topology.alexander import knot_verdict


@device
def unpack_chain(model: Model, chains: Chains, index: int, beads: Array) -> None:
    site_bits = (1 << 8 * min(chains.site.itemsize, 4)) - 1
    beads[0] = beads[1] = beads[2] = 0
    for bead in range(1, model.beads):
        bond = chains.site[bead, index] - chains.site[bead - 1, index]
        for axis in range(3):
            unit = 1 if axis == 0 else model.unit_y if axis == 1 else model.unit_z
            step = int((bond - unit) & site_bits == 0) - int((bond + unit) & site_bits == 0)
            beads[3 * bead + axis] = beads[3 * (bead - 1) + axis] + step


@device
def record_verdict(chains: Chains, verdicts: Verdicts, index: int) -> None:
    level = verdicts.level_origin[index]
    for k in range(COUNTS):
        level += chains.count[k, index] * verdicts.level_stride[k, index]
    atomic_add(verdicts.histogram, level * verdicts.sums + SUMS + verdicts.verdict[index], 1)


@kernel
def knots(
    models: Models,
    chains: Chains,
    closure: Closure,
    verdicts: Verdicts,
    scratch: Array,
    tester: int,
    testers: int,
) -> None:
    for index in range(tester, chains.chains, testers):
        if verdicts.wanted[index]:
            unpack_chain(model_of(models, chains, index, ((), ())), chains, index, scratch)
            verdicts.verdict[index] = knot_verdict(closure, scratch)
            if verdicts.levels:
                record_verdict(chains, verdicts, index)
