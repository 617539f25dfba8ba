"""What a move changes in the counts of the optional terms. Each fills `chain.term_gain`."""

from gpu_fold.backends.cpu.lanes import Lanes, device
from gpu_fold.families.lattice.twins.chain import Chain
from gpu_fold.families.lattice.twins.model import Model, uses
from gpu_fold.families.lattice.twins.terms.dispatch import term_count


@device
def local_term_gains(chain: Chain, model: Model, bead: int, to: Lanes, next_to: Lanes) -> None:
    """The gains if `bead` and the next bead move. They are moved for the count, and then back."""
    site, table = chain.site, model.term_table
    old, next_old = site[bead], site[bead + 1]
    for k in range(model.first_term, model.counts):
        if uses(model, k):
            before = term_count(k, table, site, bead, bead + 1, model.beads)
            site[bead], site[bead + 1] = to, next_to
            chain.term_gain[k] = term_count(k, table, site, bead, bead + 1, model.beads) - before
            site[bead], site[bead + 1] = old, next_old


@device
def trial_term_gains(chain: Chain, model: Model) -> None:
    for k in range(model.first_term, model.counts):
        if uses(model, k):
            count = term_count(k, model.term_table, chain.trial, 0, model.beads - 1, model.beads)
            chain.term_gain[k] = count - chain.term_total[k]
