"""Between rounds, Wang-Landau walkers add to their shared ln g, and trade windows.

The additions are integers, so their order does not matter.
"""

from numpy import int64, uint64

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.families.lattice.arguments import Estimates, Records, Walkers
from gpu_fold.families.lattice.layout import (
    AT_HOME,
    CEILING,
    DEPOSIT,
    DEPTH,
    FIRST_LEVEL,
    FLAT_VISITS,
    HOLD,
    LESSONS,
    LEVEL,
    LN_G,
    MIN_FLAT_VISITS,
    REVIEW_ROUNDS,
    SCORE,
    SEEN,
    SHARE,
    SHARE_BITS,
    STOP_LEVEL,
    SWAPS,
)


@device
def difference(ln_g: int64, other: int64) -> int64:
    """ln g may wrap around, so only the sign of this difference says which of two is larger.

    The subtraction is unsigned, because a compiler assumes that signed numbers never overflow.
    """
    return int64(uint64(ln_g) - uint64(other))


@device
def deposit(walkers: Walkers, estimates: Estimates, index: int) -> None:
    table, level = estimates.table, walkers.walker_state[LEVEL, index]
    table[SEEN, level] = 1
    if estimates.learning and walkers.walker_state[AT_HOME, index]:
        amount = estimates.repeat_state[DEPOSIT, index // walkers.walkers]
        table[LN_G, level] = difference(table[LN_G, level], -amount * table[SHARE, level])
        table[FLAT_VISITS, level] += table[SHARE, level]


@device
def trade_windows(walkers: Walkers, records: Records, slot: int, parity: int) -> None:
    """Exchange walkers between neighbouring windows (Vogel, Li, Wüst and Landau 2013).

    The windows share one ln g, so the exchange is always accepted if both lie in the overlap.
    """
    window = slot % walkers.windows
    if (window & 1) != parity or window == walkers.windows - 1:
        return
    first, second = walkers.occupant[slot], walkers.occupant[slot + 1]
    one, other = walkers.walker_state[SCORE, first], walkers.walker_state[SCORE, second]
    if walkers.lowest[slot + 1] <= min(one, other) and max(one, other) <= walkers.highest[slot]:
        walkers.occupant[slot], walkers.occupant[slot + 1] = second, first
        walkers.slot[second], walkers.slot[first] = slot, slot + 1
        records.tally[slot, SWAPS] += 1


@device
def falling_deposit(ceiling: int, hold: int, gain: int, seen: int, lessons: int) -> int:
    """ln f is constant, then falls as 1/t^2, and at last as 1/t (Belardinelli and Pereyra 2007)."""
    ratio = min((hold * seen << 12) // lessons, 1 << 12)
    return min(ceiling, max(((ceiling >> 12) * ratio >> 12) * ratio, (gain // lessons + 1) * seen))


@device
def review(walkers: Walkers, estimates: Estimates, repeat: int) -> None:
    """Set the next ln f, and bound how far the ln g of a level without visits falls behind."""
    table, state = estimates.table, estimates.repeat_state
    levels = range(state[FIRST_LEVEL, repeat], state[STOP_LEVEL, repeat])
    top = table[LN_G, walkers.walker_state[LEVEL, repeat * walkers.walkers]]
    seen, total, least = 0, 0, 1 << 62
    for level in levels:
        if table[SEEN, level]:
            seen, total = seen + 1, total + table[FLAT_VISITS, level]
            least = min(least, table[FLAT_VISITS, level])
            top = table[LN_G, level] if difference(table[LN_G, level], top) > 0 else top
    flat = least * seen >= (total >> 10) * estimates.flatness  # Wang and Landau (2001)
    halve = estimates.flatness and flat and least >= MIN_FLAT_VISITS << SHARE_BITS
    for level in levels:
        if difference(top, table[LN_G, level]) > state[DEPTH, repeat]:
            table[LN_G, level] = difference(top, state[DEPTH, repeat])
        table[FLAT_VISITS, level] = 0 if halve else table[FLAT_VISITS, level]
    lessons = state[LESSONS, repeat] = state[LESSONS, repeat] + walkers.walkers * REVIEW_ROUNDS
    if estimates.gain:
        ceiling, hold = state[CEILING, repeat], state[HOLD, repeat]
        state[DEPOSIT, repeat] = falling_deposit(ceiling, hold, estimates.gain, seen, lessons)
    elif halve:
        state[DEPOSIT, repeat] = max(state[DEPOSIT, repeat] >> 1, 1)
