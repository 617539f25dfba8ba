"""The population kernel: when an epoch ends, each repeat's weights move to level its burden.

A level with too few visits gains weight, and one whose visitors are many or old loses it. The
floating-point operations are those that IEEE 754 fixes to the bit.
"""

from numpy import int64

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.layout import LOG_BITS
from gpu_fold.compiling import kernel
from gpu_fold.families.lattice.arguments import Populations
from gpu_fold.families.lattice.layout import (
    BURDEN,
    EPOCHS,
    FIRST_LEVEL,
    FRESH,
    LN_G,
    MAX_FACTOR,
    MEMORY,
    SEEN,
    SETTLING_EPOCHS,
    STOP_LEVEL,
)
from gpu_fold.families.lattice.twins.merge import difference


@device
def fixed_log(factor: float) -> int64:
    """log2 of a factor in the fixed point of ln g. Each squaring gives one more bit."""
    bits = 0
    while factor < 1:
        factor, bits = 2 * factor, bits - 1
    while factor >= 2:
        factor, bits = factor / 2, bits + 1
    for _ in range(32):
        factor, bits = factor * factor, 2 * bits
        if factor >= 2:
            factor, bits = factor / 2, bits + 1
    return int64(bits * (1 << LOG_BITS))


@device
def weight_factor(populations: Populations, level: int, fair_burden: float) -> float:
    """The factor by which a seen level's estimate of g rises, and so its weight falls."""
    ledger, gain = populations.ledger, 1 / MEMORY
    if ledger[FRESH, level]:
        gain = max(gain, SETTLING_EPOCHS / (SETTLING_EPOCHS + 1 + ledger[EPOCHS, level]))
    return float(min(1 - gain + gain * (ledger[BURDEN, level] / fair_burden), MAX_FACTOR))


@device
def fill_unseen(populations: Populations, levels: range) -> None:
    """A level that has not been seen takes the lower ln g of the seen levels on either side."""
    table, gap = populations.table, levels.start
    for level in levels:
        if table[SEEN, level]:
            lower = gap > levels.start and difference(table[LN_G, gap - 1], table[LN_G, level]) < 0
            for unseen in range(gap, level):
                table[LN_G, unseen] = table[LN_G, gap - 1 if lower else level]
            gap = level + 1
    for unseen in range(gap, levels.stop):
        table[LN_G, unseen] = table[LN_G, gap - 1]


@device
def end_epoch(populations: Populations, repeat: int) -> None:
    table, ledger, state = populations.table, populations.ledger, populations.repeat_state
    levels = range(state[FIRST_LEVEL, repeat], state[STOP_LEVEL, repeat])
    visits, youth = 0, 0.0
    for level in levels:
        visits += ledger[FRESH, level]
        youth += ledger[FRESH, level] / max(ledger[BURDEN, level], 1)
    if not visits:
        return
    # If all levels had one burden, it would be this. Levels with old chains hardly raise it.
    fair_burden = visits / youth
    # The new weights also change the partition function, by the ratio `kept / visits`.
    kept = 0.0
    for level in levels:
        kept += ledger[FRESH, level] / weight_factor(populations, level, fair_burden)
    for level in levels:
        if table[SEEN, level]:
            factor = weight_factor(populations, level, fair_burden)
            table[LN_G, level] = difference(table[LN_G, level], -fixed_log(factor))
            total = populations.carried[level] + ledger[FRESH, level]
            populations.carried[level] = total / (factor * (kept / visits))
            ledger[EPOCHS, level] += ledger[FRESH, level] > 0
            ledger[FRESH, level] = ledger[BURDEN, level] = 0
    fill_unseen(populations, levels)


@kernel
def population(populations: Populations, first_repeat: int, stop_repeat: int) -> None:
    for repeat in range(first_repeat, stop_repeat):
        end_epoch(populations, repeat)
