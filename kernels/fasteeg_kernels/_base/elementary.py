"""Logarithm, exponential and inverse square root of vectors, which LLVM would do lane by lane."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

from .jit import inline
from .simd import CONTRACT, HAS_AVX, VECTOR_BYTES, Vec, Vector, emit_call, suffix


class _Maths:
    """Emits arithmetic on one vector type, and on its bits."""

    def __init__(self, builder: Any, vector: Vector) -> None:
        self.builder, self.floats = builder, vector.llvm
        self.ints = ir.VectorType(ir.IntType(vector.dtype.bitwidth), vector.count)
        self.info = np.finfo(str(vector.dtype))
        self.is_wide = vector.dtype == types.float64

    def real(self, value: float) -> Any:
        return self.floats([value] * self.floats.count)

    def whole(self, value: int) -> Any:
        return self.ints([value] * self.ints.count)

    def bits(self, value: float) -> Any:
        return self.whole(int(np.array(value, self.info.dtype).view(f"i{self.info.bits // 8}")))

    def fma(self, a: Any, b: Any, c: Any) -> Any:
        return self.builder.fadd(self.builder.fmul(a, b, flags=CONTRACT), c, flags=CONTRACT)

    def polynomial(self, x: Any, coefficients: Sequence[float]) -> list[Any]:
        """p(x) and p(−x). Even and odd terms run as two chains, which halves the latency."""
        square, halves = self.builder.fmul(x, x), []
        for terms in (coefficients[1::2], coefficients[::2]):
            total = self.real(terms[-1])
            for term in terms[-2::-1]:
                total = self.fma(total, square, self.real(term))
            halves.append(total)
        return [self.fma(halves[0], signed, halves[1]) for signed in (x, self.builder.fneg(x))]

    @property
    def rounder(self) -> float:
        """Adding this leaves a number's nearest integer in the low bits of the sum."""
        return 1.5 * 2.0**self.info.nmant


def _economised(series: Sequence[float], low: float, high: float, n_terms: int) -> list[float]:
    """Fewer terms that stay closest to a Taylor series from `low` to `high`."""
    shorter = Polynomial(series).convert([low, high], Chebyshev).truncate(n_terms)
    return np.real(shorter.convert(kind=Polynomial).coef).tolist()


def _function(compute: Callable[[_Maths, Any], Any], count: int = 1) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        result = types.UniTuple(vector, count) if count > 1 else vector
        return result(vector), lambda _, builder, __, args: compute(_Maths(builder, vector), *args)

    return intrinsic(typer)


@_function
def log(m: _Maths, x: Any) -> Any:
    """Of positive, normal numbers: x = 2^k · f with f near 1, and log f = 2 artanh((f−1)/(f+1))."""
    b, shift = m.builder, m.whole(m.info.nmant)
    bits = b.bitcast(x, m.ints)
    k = b.ashr(b.sub(bits, m.bits(math.sqrt(0.5))), shift)
    f = b.bitcast(b.sub(bits, b.shl(k, shift)), m.floats)
    s = b.fdiv(b.fsub(f, m.real(1)), b.fadd(f, m.real(1)))
    terms = _economised([2 / (2 * n + 1) for n in range(14)], 0, 0.03, 7 if m.is_wide else 4)
    series = m.polynomial(b.fmul(s, s), terms)[0]
    exponent = b.fsub(b.bitcast(b.add(k, m.bits(m.rounder)), m.floats), m.real(m.rounder))
    return m.fma(exponent, m.real(math.log(2)), b.fmul(s, series))


def _exp_pair(m: _Maths, x: Any) -> Any:
    """exp x and exp −x, where they are normal numbers: exp x = 2^k · exp r, with r small."""
    b = m.builder
    rounded = m.fma(x, m.real(1 / math.log(2)), m.real(m.rounder))
    r = m.fma(b.fsub(rounded, m.real(m.rounder)), m.real(-math.log(2)), x)
    taylor = [1 / math.factorial(n) for n in range(18)]
    up, down = m.polynomial(r, _economised(taylor, -0.35, 0.35, 11 if m.is_wide else 7))
    power = b.shl(b.bitcast(rounded, m.ints), m.whole(m.info.nmant))
    both = b.add(b.bitcast(up, m.ints), power), b.sub(b.bitcast(down, m.ints), power)
    return cgutils.pack_array(b, [b.bitcast(bits, m.floats) for bits in both])


exp_pair = _function(_exp_pair, 2)


@inline
def exp(x: Vec) -> Vec:
    return exp_pair(x)[0]


def _rough_inverse_sqrt(m: _Maths, x: Any) -> tuple[Any, float]:
    """The CPU's estimate, and how many of its bits are right."""
    b, count = m.builder, m.floats.count
    if VECTOR_BYTES == 64:
        name = f"llvm.x86.avx512.rsqrt14.{'pd' if m.is_wide else 'ps'}.512"
        return emit_call(b, name, m.floats, [x, x, ir.IntType(count)(-1)]), 14
    narrow = ir.VectorType(ir.FloatType(), count)
    if HAS_AVX:
        name = "llvm.x86.sse.rsqrt.ps" if m.is_wide else "llvm.x86.avx.rsqrt.ps.256"
        return b.fpext(emit_call(b, name, narrow, [b.fptrunc(x, narrow)]), m.floats), 11.4
    root = emit_call(b, f"llvm.sqrt.{suffix(narrow)}", narrow, [b.fptrunc(x, narrow)])
    return b.fpext(b.fdiv(narrow([1.0] * count), root), m.floats), 23


rough_inverse_sqrt = _function(lambda m, x: _rough_inverse_sqrt(m, x)[0])


@_function
def inverse_sqrt(m: _Maths, x: Any) -> Any:
    """Within float32's range, to 2e-14 or 3e-7: an estimate y, times the series of (x·y²)^−½."""
    b, (estimate, bits) = m.builder, _rough_inverse_sqrt(m, x)
    error, reach = m.fma(b.fmul(x, estimate), estimate, m.real(-1)), 2.0 ** (1 - bits)
    taylor = [-1 / 2, 3 / 8, -5 / 16, 35 / 128]
    *terms, series = map(m.real, _economised(taylor, -reach, reach, 3 if m.is_wide else 1))
    for term in reversed(terms):
        series = m.fma(series, error, term)
    return m.fma(b.fmul(estimate, error), series, estimate)
