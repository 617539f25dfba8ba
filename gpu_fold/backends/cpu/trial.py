"""The end of every move that builds a whole trial conformation."""

from gpu_fold.backends.arguments import Model
from gpu_fold.backends.cpu.chain import Chain, metropolis
from gpu_fold.backends.cpu.go_energy import trial_gain
from gpu_fold.backends.cpu.lanes import Mask, any_lane, device, where
from gpu_fold.backends.cpu.random import next_word


@device
def settle_trial(chain: Chain, model: Model, allowed: Mask) -> Mask:
    coin = next_word(chain.stream)
    if not any_lane(allowed):
        return allowed
    accepted = metropolis(chain, model, coin, trial_gain(chain, model), allowed)
    if any_lane(accepted):
        for bead in range(model.beads):
            chain.site[bead] = where(accepted, chain.trial[bead], chain.site[bead])
    return accepted
