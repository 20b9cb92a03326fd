"""Logarithm, exponential and inverse square root of vectors, which LLVM would do lane by lane."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from .simd import CONTRACT, Vector, emit_call, suffix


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

    def polynomial(self, x: Any, coefficients: Sequence[float]) -> Any:
        """Even and odd terms run as two chains, which halves the latency."""
        square, halves = self.builder.fmul(x, x), []
        for terms in (coefficients[1::2], coefficients[::2]):
            total = self.real(terms[-1])
            for term in terms[-2::-1]:
                total = self.fma(total, square, self.real(term))
            halves.append(total)
        return self.fma(halves[0], x, halves[1])

    @property
    def rounder(self) -> float:
        """Adding this leaves a number's nearest integer in the low bits of the sum."""
        return 1.5 * 2.0**self.info.nmant


def _function(compute: Callable[[_Maths, Any], Any]) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        return vector(vector), lambda _, builder, __, args: compute(_Maths(builder, vector), *args)

    return intrinsic(typer)


@_function
def log(m: _Maths, x: Any) -> Any:
    """Of positive, normal numbers: x = 2^k · f with f near 1, and log f = 2 artanh((f−1)/(f+1))."""
    b, shift = m.builder, m.whole(m.info.nmant)
    bits = b.bitcast(x, m.ints)
    k = b.ashr(b.sub(bits, m.bits(math.sqrt(0.5))), shift)
    f = b.bitcast(b.sub(bits, b.shl(k, shift)), m.floats)
    s = b.fdiv(b.fsub(f, m.real(1)), b.fadd(f, m.real(1)))
    series = m.polynomial(b.fmul(s, s), [2 / (2 * n + 1) for n in range(10 if m.is_wide else 5)])
    exponent = b.fsub(b.bitcast(b.add(k, m.bits(m.rounder)), m.floats), m.real(m.rounder))
    return m.fma(exponent, m.real(math.log(2)), b.fmul(s, series))


@_function
def exp(m: _Maths, x: Any) -> Any:
    """Where the result is a normal number: exp x = 2^k · exp r, with r small."""
    b = m.builder
    rounded = m.fma(x, m.real(1 / math.log(2)), m.real(m.rounder))
    r = m.fma(b.fsub(rounded, m.real(m.rounder)), m.real(-math.log(2)), x)
    series = m.polynomial(r, [1 / math.factorial(n) for n in range(13 if m.is_wide else 8)])
    power = b.shl(b.bitcast(rounded, m.ints), m.whole(m.info.nmant))
    return b.bitcast(b.add(b.bitcast(series, m.ints), power), m.floats)


@_function
def inverse_sqrt(m: _Maths, x: Any) -> Any:
    """Within float32's range. For float64, one Newton step from float32 is faster, to 1e-14."""
    b = m.builder
    narrow = ir.VectorType(ir.FloatType(), m.floats.count)
    root = emit_call(b, f"llvm.sqrt.{suffix(narrow)}", narrow, [b.fptrunc(x, narrow)])
    estimate = b.fpext(b.fdiv(narrow([1.0] * narrow.count), root), m.floats)
    if not m.is_wide:
        return estimate
    error = m.fma(b.fmul(x, estimate), estimate, m.real(-1))
    return m.fma(b.fmul(estimate, m.real(-0.5)), error, estimate)
