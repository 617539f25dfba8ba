"""Loading the working copy of a chain, and storing it again."""

from gpu_fold.backends.cpu.lanes import Mask, device, short, wide
from gpu_fold.backends.twins.memory import load, store
from gpu_fold.families.lattice.arguments import Chains
from gpu_fold.families.lattice.layout import WEIGHTED
from gpu_fold.families.lattice.twins.engine import Chain, enter_chain
from gpu_fold.families.lattice.twins.model import Model


@device
def load_chain(chain: Chain, model: Model, chains: Chains, first: int, active: Mask) -> None:
    for bead in range(model.beads):
        chain.site[bead] = load(chains.site, bead * chains.chains + first, active)
    for word in range(chains.words):
        chain.hydrophobic[word] = load(chains.hydrophobic, word * chains.chains + first, active)
    for k in range(model.counts):
        chain.count[k] = short(load(chains.count, k * chains.chains + first, active))
    chain.weighted[0] = load(chains.count, WEIGHTED * chains.chains + first, active)
    for k in range(4):
        chain.stream[k] = load(chains.stream, k * chains.chains + first, active)
    enter_chain(chain, model)


@device
def store_chain(chain: Chain, model: Model, chains: Chains, first: int, active: Mask) -> None:
    for bead in range(model.beads):
        store(chains.site, bead * chains.chains + first, chain.site[bead], active)
    for k in range(model.counts):
        count = chain.weighted[0] if k == WEIGHTED else wide(chain.count[k])
        store(chains.count, k * chains.chains + first, count, active)
    for k in range(4):
        store(chains.stream, k * chains.chains + first, chain.stream[k], active)
