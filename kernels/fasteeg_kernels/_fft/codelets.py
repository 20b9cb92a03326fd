"""Straight-line FFT butterflies on vectors, emitted for any small radix.

A "row" is a vector of real parts followed in memory by a vector of imaginary parts. "Legs" are the
rows of one butterfly, held in registers as a flat tuple (re0, im0, re1, im1, …).
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .._base.simd import (
    CONTRACT,
    VECTOR_BYTES,
    Memory,
    Vector,
    emit_cast,
    emit_shuffle,
    emitter,
    suffix,
)

# A radix-8 butterfly fits in AVX-512's 32 registers, but not in AVX2's 16.
WIDEST_RADIX = 8 if VECTOR_BYTES == 64 else 4
REAL_RADIX = 16
_FLAGS = (*CONTRACT, "nsz")  # with no regard for the sign of zero, adding a known zero is free


@dataclass(frozen=True)
class _Real:
    """A vector at compile time: arithmetic on it emits instructions."""

    builder: Any
    value: Any

    def _operand(self, other: "_Real | float") -> Any:
        kind = self.value.type
        return other.value if isinstance(other, _Real) else kind([other] * kind.count)

    def _apply(self, name: str, other: "_Real | float") -> "_Real":
        result = getattr(self.builder, name)(self.value, self._operand(other), flags=_FLAGS)
        return _Real(self.builder, result)

    def times_plus(self, factor: "_Real | float", addend: "_Real") -> "_Real":
        """Left to choose which of two products to fuse, LLVM rounds each copy its own way."""
        kind, operands = self.value.type, [self.value, self._operand(factor), addend.value]
        signature, name = ir.FunctionType(kind, [kind] * 3), f"llvm.fmuladd.{suffix(kind)}"
        fused = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return _Real(self.builder, self.builder.call(fused, operands, fastmath=_FLAGS))

    def __add__(self, other: "_Real") -> "_Real":
        return self._apply("fadd", other)

    def __sub__(self, other: "_Real") -> "_Real":
        return self._apply("fsub", other)

    def __mul__(self, other: "_Real | float") -> "_Real":
        return self._apply("fmul", other)

    def __neg__(self) -> "_Real":
        return _Real(self.builder, self.builder.fneg(self.value, flags=_FLAGS))


@dataclass(frozen=True)
class _Row:
    real: _Real
    imag: _Real

    def __add__(self, other: "_Row") -> "_Row":
        return _Row(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "_Row") -> "_Row":
        return _Row(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "_Row | complex") -> "_Row":
        return _Row(
            self.real.times_plus(other.real, -(self.imag * other.imag)),
            self.imag.times_plus(other.real, self.real * other.imag),
        )

    def scaled(self, factor: "_Real | float") -> "_Row":
        return _Row(self.real * factor, self.imag * factor)

    def plus_scaled(self, other: "_Row", factor: float) -> "_Row":
        return _Row(
            other.real.times_plus(factor, self.real), other.imag.times_plus(factor, self.imag)
        )

    def conjugate(self) -> "_Row":
        return _Row(self.real, -self.imag)

    def turned(self, step: int, n: int) -> "_Row":
        """Times exp(−2πi·step/n); quarter turns are free and eighths cheap."""
        step %= n
        if step == 0:
            return self
        if 4 * step >= n and n % 4 == 0:
            return _Row(self.imag, -self.real).turned(step - n // 4, n)
        if 8 * step == n:
            return _Row(self.real + self.imag, self.imag - self.real).scaled(math.sqrt(0.5))
        return self * cmath.exp(-2j * math.pi * step / n)


def _dft(rows: list[_Row]) -> list[_Row]:
    n = len(rows)
    if n % 2:
        return _odd_dft(rows)
    if n % 4 == 2:  # coprime factors need no twiddles, if the odd rows start from the middle one
        half = n // 2
        even, odd = _dft(rows[::2]), _dft((rows[half:] + rows[:half])[::2])
        pairs = [(even[k % half], odd[k % half]) for k in range(n)]
        return [a - b if k % 2 else a + b for k, (a, b) in enumerate(pairs)]
    even, odd = _dft(rows[::2]), _dft(rows[1::2])
    pairs = [(even[k], odd[k].turned(k, n)) for k in range(n // 2)]
    return [a + b for a, b in pairs] + [a - b for a, b in pairs]


def _odd_dft(rows: list[_Row]) -> list[_Row]:
    """Mirrored inputs share their cosines and sines, and so do mirrored outputs."""
    n = len(rows)
    half = range(1, n // 2 + 1)
    sums = {j: rows[j] + rows[-j] for j in half}
    differences = {j: rows[j] - rows[-j] for j in half}
    out = [sum(sums.values(), rows[0])] * n
    for k in half:
        angle = 2 * math.pi * k / n
        cosines = rows[0].plus_scaled(sums[1], math.cos(angle))
        sines = differences[1].scaled(math.sin(angle))
        for j in half[1:]:
            cosines = cosines.plus_scaled(sums[j], math.cos(angle * j))
            sines = sines.plus_scaled(differences[j], math.sin(angle * j))
        sines = sines.turned(1, 4)
        out[k], out[-k] = cosines + sines, cosines - sines
    return out


def _real_dft(rows: list[_Row]) -> list[_Row]:
    """Bins 0 to n/2 of real rows, for a power of two n."""
    n = len(rows)
    if n <= 2:
        return _dft(rows)
    even, odd = _real_dft(rows[::2]), _real_dft(rows[1::2])
    pairs = [(even[k], odd[k].turned(k, n)) for k in range(n // 4 + 1)]
    return [a + b for a, b in pairs] + [(a - b).conjugate() for a, b in pairs[-2::-1]]


def _inverse_real_dft(bins: list[_Row]) -> list[_Real]:
    """Undo `_real_dft`, but for a factor of n."""
    n = 2 * len(bins) - 2
    if n == 2:
        return [row.real for row in _dft(bins)]
    pairs = [(bins[k], bins[-1 - k].conjugate()) for k in range(n // 4 + 1)]
    even = _inverse_real_dft([a + b for a, b in pairs])
    odd = _inverse_real_dft([(a - b).turned(-k, n) for k, (a, b) in enumerate(pairs)])
    return [sample for pair in zip(even, odd, strict=True) for sample in pair]


def _swapped(builder: Any, vectors: list[Any], row_bit: int, lane_bit: int) -> list[Any]:
    """Exchange one bit of the row number with one of the lane number."""
    n, vectors = vectors[0].type.count, list(vectors)
    upper = [n + i - lane_bit if i & lane_bit else i for i in range(n)]
    lower = [n + i if i & lane_bit else i + lane_bit for i in range(n)]
    for row in (i for i in range(len(vectors)) if not i & row_bit):
        pair = vectors[row], vectors[row + row_bit]
        vectors[row] = emit_shuffle(builder, *pair, upper)
        vectors[row + row_bit] = emit_shuffle(builder, *pair, lower)
    return vectors


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """With twice as many lanes as rows, neighbouring lanes move as one."""
    for bit in range(len(vectors).bit_length() - 1):
        vectors = _swapped(builder, vectors, 1 << bit, vectors[0].type.count // len(vectors) << bit)
    return vectors


def _paired(builder: Any, vectors: list[Any]) -> list[_Row]:
    parts = [_Real(builder, value) for value in vectors]
    return [_Row(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)]


def _rows(builder: Any, legs: Any) -> list[_Row]:
    return _paired(builder, cgutils.unpack_tuple(builder, legs))


def _legs(builder: Any, rows: list[_Row]) -> Any:
    return cgutils.pack_array(builder, [p.value for row in rows for p in (row.real, row.imag)])


def _on_rows(compute: Callable[[list[_Row], list[_Row]], list[_Row]]) -> Any:
    def typer(_: Any, legs: Any, factors: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return _legs(builder, compute(_rows(builder, args[0]), _rows(builder, args[1])))

        return legs(legs, factors), emit

    return intrinsic(typer)


def _forward_rows(rows: list[_Row], twiddles: list[_Row]) -> list[_Row]:
    """Twiddle every leg but the first, then take the DFT across the legs."""
    return _dft([rows[0]] + [row * w for row, w in zip(rows[1:], twiddles, strict=True)])


def _inverse_rows(rows: list[_Row], twiddles: list[_Row]) -> list[_Row]:
    """Undo that, but for a factor of the radix. No twiddles means twiddles of 1."""
    first, *rest = _dft(rows)
    if not twiddles:
        return [first, *rest[::-1]]
    return [first] + [row * w.conjugate() for row, w in zip(rest[::-1], twiddles, strict=True)]


butterfly, inverse_butterfly = _on_rows(_forward_rows), _on_rows(_inverse_rows)


def emit_butterfly(
    builder: Any, legs: list[Any], twiddles: list[Any], *, inverse: bool
) -> list[Any]:
    """The same, for other emitters: on lists of LLVM vectors."""
    rows = (_inverse_rows if inverse else _forward_rows)(
        _paired(builder, legs), _paired(builder, twiddles)
    )
    return [part.value for row in rows for part in (row.real, row.imag)]


@_on_rows
def multiply(rows: list[_Row], factors: list[_Row]) -> list[_Row]:
    return [row * factor for row, factor in zip(rows, factors, strict=True)]


@_on_rows
def multiply_conjugate(rows: list[_Row], factors: list[_Row]) -> list[_Row]:
    return [row * factor.conjugate() for row, factor in zip(rows, factors, strict=True)]


@intrinsic
def real_butterfly(_: Any, signal: Any, at: Any, stride: Any) -> Any:
    """The REAL_RADIX-point DFT of half as many vectors, `stride` apart, and as many zeros.

    Returns the real bin 0, the legs of the complex bins, and the real last bin.
    """
    vector = Vector(signal.dtype)
    result = types.Tuple([vector, types.UniTuple(vector, REAL_RADIX - 2), vector])

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        memory, zero = Memory(context, builder, signal, args[0]), _Real(builder, vector.llvm(None))
        offsets = leg_offsets(builder, args[1], args[2], REAL_RADIX // 2, 0)[::2]
        samples = [_Real(builder, memory.load_padded(offset, zero.value)) for offset in offsets]
        first, *rows, last = _real_dft([_Row(x, zero) for x in samples + [zero] * len(samples)])
        parts = [first.real.value, _legs(builder, rows), last.real.value]
        return context.make_tuple(builder, result, parts)

    return result(signal, types.intp, types.intp), emit


@intrinsic
def inverse_real_butterfly(
    _: Any, first: Any, legs: Any, last: Any, out: Any, at: Any, stride: Any
) -> Any:
    """Undo `real_butterfly` into `out`, for complex bins that count their mirror images too."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        memory, zero = Memory(context, builder, out, args[3]), _Real(builder, first.llvm(None))
        ends = [_Row(_Real(builder, args[i]), zero) for i in (0, 2)]
        bins = [ends[0], *(row.scaled(0.5) for row in _rows(builder, args[1])), ends[1]]
        offsets = leg_offsets(builder, args[4], args[5], REAL_RADIX // 2, 0)[::2]
        for offset, sample in zip(offsets, _inverse_real_dft(bins), strict=False):
            memory.store_clipped(offset, sample.value)

    return types.none(first, legs, last, out, types.intp, types.intp), emit


@intrinsic
def transpose(_: Any, legs: Any) -> Any:
    """Swap legs with lanes, or with pairs of lanes."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, args[0])
        parts[::2], parts[1::2] = (
            _transposed(builder, parts[::2]),
            _transposed(builder, parts[1::2]),
        )
        return cgutils.pack_array(builder, parts)

    return legs(legs), emit


@intrinsic
def load_transposed(_: Any, data: Any, at: Any, stride: Any) -> Any:
    """A square of vectors, `stride` items apart, with its vectors and lanes swapped."""
    vector = Vector(data.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        memory = Memory(context, builder, data, args[0])
        offsets = leg_offsets(builder, args[1], args[2], vector.count, 0)[::2]
        return cgutils.pack_array(builder, _transposed(builder, list(map(memory.load, offsets))))

    return types.UniTuple(vector, vector.count)(data, types.intp, types.intp), emit


@intrinsic
def to_columns(_: Any, source: Any, at: Any, stride: Any, scales: Any, out: Any, to: Any) -> Any:
    """Transpose a square: a vector from each row of `source`, times its scale, into `out`."""
    result = Vector(out.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        rows = Memory(context, builder, source, args[0], result.count)
        factors = Memory(context, builder, scales, args[3], result.count)
        target, vectors = Memory(context, builder, out, args[4]), []
        for row, offset in enumerate(leg_offsets(builder, args[1], args[2], result.count, 0)[::2]):
            scaled = builder.fmul(rows.load(offset), factors.splat(offset.type(row)))
            vectors.append(emit_cast(context, builder, scaled, rows.vector, result))
        for row, vector in enumerate(_transposed(builder, vectors)):
            target.store(builder.add(args[5], args[5].type(row * result.count)), vector)

    return types.none(source, types.intp, types.intp, scales, out, types.intp), emit


def _pair_stage(*, inverse: bool) -> Any:
    def typer(_: Any, legs: Any, table: Any, at: Any) -> Any:
        width = legs.dtype.count

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            if len(legs) == 2 * width:  # no pairs of lanes: only put opposite rows side by side
                rows, half = _rows(builder, args[0]), width // 2
                zipped = [
                    row for pair in zip(rows[:half], rows[half:], strict=True) for row in pair
                ]
                return _legs(builder, rows[::2] + rows[1::2] if inverse else zipped)

            def swap(tupled: Any) -> Any:
                parts = cgutils.unpack_tuple(builder, tupled)
                return cgutils.pack_array(builder, _swapped(builder, parts, 2, 1))

            memory, out = Memory(context, builder, table, args[1]), []
            offsets = leg_offsets(builder, args[2], args[2].type(2 * width), len(legs) // 4, width)
            twiddles = _rows(builder, cgutils.pack_array(builder, list(map(memory.load, offsets))))
            rows = _rows(builder, args[0] if inverse else swap(args[0]))
            for a, b, w in zip(rows[::2], rows[1::2], twiddles, strict=True):
                out += [a + b, (a - b) * w.conjugate()] if inverse else _dft([a, b * w])
            return swap(_legs(builder, out)) if inverse else _legs(builder, out)

        return legs(legs, table, types.intp), emit

    return intrinsic(typer)


# (legs, table, at): the radix-2 step within pairs of lanes, where `transpose` moved pairs.
split_pairs = _pair_stage(inverse=False)
join_pairs = _pair_stage(inverse=True)


@emitter
def leaf_rows(_: Any, data: Any) -> Any:
    """The rows of a leaf, as a compile-time constant."""
    count = min(Vector(data.dtype).count, WIDEST_RADIX)
    return types.literal(count)(data), lambda context, *_: context.get_constant(types.intp, count)


def leg_offsets(builder: Any, at: Any, stride: Any, count: int, gap: int) -> list[Any]:
    starts = [builder.add(at, builder.mul(stride, at.type(leg))) for leg in range(count)]
    return [builder.add(start, at.type(part)) for start in starts for part in (0, gap)]


@emitter
def load_legs(_: Any, data: Any, at: Any, stride: Any, radix: Any) -> Any:
    """`radix` rows, `stride` items apart."""
    vector, count = Vector(data.dtype), radix.literal_value

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        memory = Memory(context, builder, data, args[0])
        offsets = leg_offsets(builder, args[1], args[2], count, vector.count)
        return cgutils.pack_array(builder, [memory.load(offset) for offset in offsets])

    return types.UniTuple(vector, 2 * count)(data, types.intp, types.intp, radix), emit


@intrinsic
def store_legs(_: Any, data: Any, at: Any, stride: Any, legs: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        memory = Memory(context, builder, data, args[0])
        offsets = leg_offsets(builder, args[1], args[2], len(legs) // 2, memory.vector.count)
        for offset, value in zip(offsets, cgutils.unpack_tuple(builder, args[3]), strict=True):
            memory.store(offset, value)

    return types.none(data, types.intp, types.intp, legs), emit


def _factors(memory: Memory, builder: Any, at: Any, count: int, *, per_lane: bool) -> list[Any]:
    read, width = (memory.load, memory.vector.count) if per_lane else (memory.splat, 1)
    return [read(builder.add(at, at.type(i * width))) for i in range(count)]


@intrinsic
def scale_points(_: Any, legs: Any, table: Any, at: Any) -> Any:
    """The legs times one real gain for each point."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        memory, rows = Memory(context, builder, table, args[1]), _rows(builder, args[0])
        gains = _factors(memory, builder, args[2], len(rows), per_lane=True)
        pairs = zip(rows, gains, strict=True)
        return _legs(builder, [row.scaled(_Real(builder, gain)) for row, gain in pairs])

    return legs(legs, table, types.intp), emit


def _twiddle_loader(*, per_lane: bool) -> Any:
    def typer(_: Any, table: Any, at: Any, radix: Any) -> Any:
        vector, count = Vector(table.dtype), 2 * (radix.literal_value - 1)

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            memory = Memory(context, builder, table, args[0])
            parts = _factors(memory, builder, args[1], count, per_lane=per_lane)
            return cgutils.pack_array(builder, parts)

        return types.UniTuple(vector, count)(table, types.intp, radix), emit

    return emitter(typer)


# (table, at, radix): the radix − 1 twiddles of a butterfly.
shared_twiddles = _twiddle_loader(per_lane=False)
lane_twiddles = _twiddle_loader(per_lane=True)
