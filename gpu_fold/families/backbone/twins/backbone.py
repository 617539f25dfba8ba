"""The backbone kernel: whole rounds of moves, each closed by a sample and a change of rungs."""

from gpu_fold.backends.arguments import Rungs, Schedule, Spectrum
from gpu_fold.backends.cpu.lanes import WIDTH, count_up, device, lane, lane_numbers, short, wide
from gpu_fold.backends.cpu.reals import real
from gpu_fold.backends.layout import RUNG_ACCEPTED, RUNG_TRIED
from gpu_fold.backends.twins.energy_bins import record_trip
from gpu_fold.backends.twins.memory import column, gather, load, store
from gpu_fold.backends.twins.random import budget_from, next_word
from gpu_fold.backends.twins.tempering import hop, trade
from gpu_fold.compiling import kernel
from gpu_fold.families.backbone.arguments import Backbones, Force
from gpu_fold.families.backbone.layout import TORSION_MOVES
from gpu_fold.families.backbone.model.chain import ATOMS, MAX_RESIDUES
from gpu_fold.families.backbone.twins.chain import TorsionChain
from gpu_fold.families.backbone.twins.measure import record_lowest, record_sample, take_sample
from gpu_fold.families.backbone.twins.torsion_move import (
    draw_twist,
    keep_scores,
    rescore,
    try_twist,
)

_TORSIONS, _PLACES = 2 * MAX_RESIDUES, 3 * ATOMS * MAX_RESIDUES
_PAIRS = MAX_RESIDUES * (MAX_RESIDUES + 1) // 2


@device
def play_round(
    force: Force,
    backbones: Backbones,
    rungs: Rungs,
    spectrum: Spectrum,
    schedule: Schedule,
    group: range,
    first_step: int,
) -> None:
    """A round scores every pair afresh, so only the torsions pass from round to round."""
    active, start, chains = lane_numbers() < len(group), group.start, backbones.chains
    chain = TorsionChain(
        column(MAX_RESIDUES, short(0)),
        column(_TORSIONS, short(0)),
        column(4, wide(0)),
        column(_PLACES, real(0)),
        column(_PAIRS, real(0)),
        column(_PAIRS, real(0)),
    )
    for row in range(force.residues):
        chain.kind[row] = load(backbones.kind, row * chains + start, active)
    for row in range(backbones.torsions):
        chain.torsion[row] = load(backbones.torsion, row * chains + start, active)
    for row in range(4):
        chain.stream[row] = load(backbones.stream, row * chains + start, active)
    for row in range(force.residues * (force.residues + 1) // 2):
        chain.pair[row] = real(0)
    rescore(chain, force, 0, force.residues - 1)
    keep_scores(chain, force, 0, force.residues - 1, active | ~active)

    coldness = real(gather(rungs.coldness, load(rungs.slot, start, active)))
    accepted, tried = column(TORSION_MOVES, short(0)), column(TORSION_MOVES, short(0))
    for move in range(TORSION_MOVES):
        accepted[move] = tried[move] = 0
    for step in range(first_step, first_step + schedule.interval):
        twist = draw_twist(force, schedule, step)
        taken = try_twist(chain, force, twist, coldness)
        accepted[twist.move] = count_up(accepted[twist.move], taken)
        tried[twist.move] += 1

    sample = take_sample(chain, force)
    store(backbones.energy, start, sample.energy, active)
    store(rungs.swap_budget, start, budget_from(next_word(chain.stream), force.log_table), active)
    for row in range(backbones.torsions):
        store(backbones.torsion, row * chains + start, chain.torsion[row], active)
    for row in range(4):
        store(backbones.stream, row * chains + start, chain.stream[row], active)
    for index in group:
        slot = rungs.slot[index]
        for move in range(TORSION_MOVES):
            spectrum.tally[slot, RUNG_ACCEPTED + move] += lane(accepted[move], index - start)
            spectrum.tally[slot, RUNG_TRIED + move] += lane(tried[move], 0)
        record_sample(spectrum, index, slot, sample, index - start)
        record_trip(backbones.history, rungs, spectrum, index)
        record_lowest(backbones, index)


@kernel
def backbone(
    force: Force,
    backbones: Backbones,
    rungs: Rungs,
    spectrum: Spectrum,
    schedule: Schedule,
    first_chain: int,
    stop_chain: int,
) -> None:
    """Run whole ladders, as one CUDA block does."""
    for step in range(schedule.first_step, schedule.stop_step, schedule.interval):
        for first in range(first_chain, stop_chain, WIDTH):
            group = range(first, min(first + WIDTH, stop_chain))
            play_round(force, backbones, rungs, spectrum, schedule, group, step)
        parity = step // schedule.interval & 1
        for index in range(first_chain, stop_chain):
            if rungs.tempering:
                hop(backbones.energy, rungs, spectrum, index, parity)
            else:
                trade(backbones.energy, rungs, spectrum, index, parity)
