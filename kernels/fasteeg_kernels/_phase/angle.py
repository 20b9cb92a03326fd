"""The angle of complex vectors, which LLVM would compute lane by lane."""

import math

from numpy.polynomial import Chebyshev, Polynomial

from .._base.jit import inline
from .._base.simd import Vec, magnitude, maximum, minimum, where

_TAN_SIXTEENTH = math.tan(math.pi / 8)  # of a turn
# arctan(t) / t as a polynomial in t², economised from its Taylor series; highest term first.
_TERMS = tuple(
    Polynomial([(-1) ** n / (2 * n + 1) for n in range(20)])
    .convert([0, _TAN_SIXTEENTH**2], Chebyshev)
    .truncate(10)
    .convert(kind=Polynomial)
    .coef[::-1]
    .tolist()
)


@inline
def arctan2(y: Vec, x: Vec) -> Vec:
    """Of finite lanes, to 1e-14 or their rounding. The angle of zero is zero."""
    low, high = minimum(magnitude(x), magnitude(y)), maximum(magnitude(x), magnitude(y))
    # Near the diagonal, measure from there: that keeps |t| small at the price of no division.
    is_steep = low > high * _TAN_SIXTEENTH
    t = where(is_steep, low - high, low) / where(high > 0, where(is_steep, low + high, high), 1)
    square = t * t
    fourth = square * square
    odd, even = fourth * _TERMS[0] + _TERMS[2], fourth * _TERMS[1] + _TERMS[3]
    for k in range(4, len(_TERMS), 2):  # two chains halve the latency
        odd, even = odd * fourth + _TERMS[k], even * fourth + _TERMS[k + 1]
    angle = t * (odd * square + even)
    angle = where(is_steep, angle + math.pi / 4, angle)
    angle = where(magnitude(y) > magnitude(x), math.pi / 2 - angle, angle)
    angle = where(x < 0, math.pi - angle, angle)
    return where(y < 0, 0 - angle, angle)
