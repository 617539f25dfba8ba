"""Normal random numbers (Box and Muller 1958), from a stream for each bead."""

from gpu_fold.backends.cpu.lanes import Column, Lanes, device
from gpu_fold.backends.cpu.reals import Real, fma, real, root
from gpu_fold.backends.layout import LN_2, LOG_BITS
from gpu_fold.backends.twins.elementary import logarithm, quarter_sine
from gpu_fold.backends.twins.random import next_word
from gpu_fold.backends.twins.vectors import Vector


@device
def exponential_draw(stream: Column) -> Real:
    return -logarithm(real((next_word(stream) >> 1) | 1) * 2.0**-31)


@device
def swap_budget(stream: Column) -> Real:
    return exponential_draw(stream) * ((1 << LOG_BITS) / LN_2)


@device
def half_turn(bits: Lanes) -> Real:
    """A uniform number from -1 to 1, from the lowest 16 bits."""
    return fma(real(bits & 0xFFFF), 2.0**-15, 2.0**-16 - 1)


@device
def normal_vector(stream: Column) -> Vector:
    """Three normal numbers from three random words.

    x and y come from one angle, by the double-angle formulas. z needs only the sine of another.
    """
    flat, upright = root(2 * exponential_draw(stream)), root(2 * exponential_draw(stream))
    angles = next_word(stream)
    half = half_turn(angles)
    sine, cosine = quarter_sine(half), quarter_sine(1 - abs(half))
    return Vector(
        flat * fma(-2 * sine, sine, 1),
        flat * (2 * sine * cosine),
        upright * quarter_sine(half_turn(angles >> 16)),
    )
