"""Elementary functions by series, since no two libraries agree in the last bit."""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import Real, choose, fma, greater, real, reinterpreted, root

_ROOT_HALF, _ONE = 0x3F3504F3, 0x3F800000


@device
def logarithm(x: Real) -> Real:
    """ln x, by writing x = 2^e m with m between 1/sqrt(2) and sqrt(2), and the series of artanh."""
    bits = reinterpreted(x) + (_ONE - _ROOT_HALF)
    m = reinterpreted((bits & 0x7FFFFF) + _ROOT_HALF)
    z = (m - 1) / (m + 1)
    w = z * z
    series = fma(fma(fma(w, 2 / 7, 2 / 5), w, 2 / 3), w, 2)
    return fma(real((bits >> 23) - 127), 0.69314718, z * series)


@device
def quarter_sine(u: Real) -> Real:
    """sin(pi u / 2), for u from -1 to 1."""
    w = u * u
    high = fma(fma(w, -3.5988432e-6, 1.6044118e-4), w, -4.6817541e-3)
    return u * fma(fma(fma(high, w, 7.9692626e-2), w, -0.6459641), w, 1.5707964)


@device
def arc_cosine(cosine: Real) -> Real:
    """arccos by the polynomial of Abramowitz and Stegun, 4.4.46."""
    x = abs(cosine)
    high = fma(fma(fma(x, -0.0012624911, 0.0066700901), x, -0.0170881256), x, 0.030891881)
    low = fma(fma(fma(high, x, -0.0501743046), x, 0.0889789874), x, -0.2145988016)
    angle = root(greater(1 - x, 0)) * fma(low, x, 1.570796305)
    return choose(cosine < 0, 3.1415927 - angle, angle)
