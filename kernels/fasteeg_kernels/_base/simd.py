"""An explicit vector type for numba: one register of float32 or float64 lanes.

Vectors support + − × ÷, < and >, and a scalar operand fills every lane. They lower
to generic LLVM vectors, so one source serves AVX-512, AVX2 and NEON. Loads and stores take 1-D
contiguous arrays; under NUMBA_BOUNDSCHECK=1 one that leaves its array raises IndexError.
For screens there are int16 lanes too, without ÷; their sums wrap around.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

from .jit import Array, allocating, inline

Vec = Any  # how annotations spell a vector, which exists only in compiled code

_FEATURES = numba.config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = codegen.get_host_cpu_features()
HAS_AVX = "+avx" in _FEATURES.split(",")
VECTOR_BYTES = 64 if "+avx512f" in _FEATURES.split(",") else 32
WIDE_LANES = VECTOR_BYTES // 8  # of float64
CONTRACT = ("contract",)
_CACHE_LINE = 64
_I16, _I32 = ir.IntType(16), ir.IntType(32)
_SCALARS = {
    "float32": ir.FloatType(),
    "float64": ir.DoubleType(),
    "int16": _I16,
    "bool": ir.IntType(1),
}


def lane_count(dtype: DTypeLike) -> int:
    return VECTOR_BYTES // np.dtype(dtype).itemsize


class Vector(types.Type):
    """`count` lanes of `dtype`; a comparison gives boolean lanes."""

    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype = dtype
        self.count = count or lane_count(str(dtype))
        super().__init__(name=f"Vector({dtype}x{self.count})")

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType(_SCALARS[str(self.dtype)], self.count)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def emitter(typer: Callable[..., Any]) -> Any:
    """An intrinsic whose integer arguments may be compile-time constants."""
    return intrinsic(prefer_literal=True)(typer)


def emit_shuffle(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_I32, len(order)), list(order))
    return builder.shuffle_vector(first, second, mask)


def emit_splat(builder: Any, scalar: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, count), ir.Undefined)
    first = builder.insert_element(empty, scalar, _I32(0))
    return emit_shuffle(builder, first, empty, [0] * count)


def emit_call(builder: Any, name: str, result: Any, args: Sequence[Any]) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def emit_cast(context: Any, builder: Any, value: Any, source: Any, target: Vector) -> Any:
    """Make a `target` of a scalar, or of a vector of another precision."""
    if not isinstance(source, Vector):
        return emit_splat(builder, context.cast(builder, value, source, target.dtype), target.count)
    if source == target:
        return value
    if target.dtype == types.int16:
        nearest = emit_call(builder, f"llvm.rint.{suffix(value.type)}", value.type, [value])
        return builder.fptosi(nearest, target.llvm)
    widen = source.dtype.bitwidth < target.dtype.bitwidth
    return (builder.fpext if widen else builder.fptrunc)(value, target.llvm)


def suffix(kind: Any) -> str:
    return f"v{kind.count}{kind.element.intrinsic_name}"


class Memory:
    """Emits vector loads and stores on one array."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any, count: int = 0) -> None:
        if kind.ndim != 1 or kind.layout != "C":
            raise numba.TypingError(f"vectors need a contiguous 1-D array, not {kind}")
        self._context, self._builder = context, builder
        fields = context.data_model_manager[kind]
        self._data, self._size = (fields.get(builder, array, name) for name in ("data", "nitems"))
        self._align = kind.dtype.bitwidth // 8
        self.vector = Vector(kind.dtype, count)

    def _address(self, at: Any, checked_count: int) -> Any:
        builder = self._builder
        if checked_count and numba.config.BOUNDSCHECK:
            end = builder.add(at, at.type(checked_count))
            before = builder.icmp_signed("<", at, at.type(0))
            beyond = builder.icmp_signed(">", end, self._size)
            with builder.if_then(builder.or_(before, beyond), likely=False):
                message = ("vector access is out of bounds",)
                self._context.call_conv.return_user_exc(builder, IndexError, message)
        return builder.gep(self._data, [at], inbounds=bool(checked_count))

    def _pointer(self, at: Any, *, whole: bool = True) -> Any:
        address = self._address(at, self.vector.count if whole else 0)
        return self._builder.bitcast(address, self.vector.llvm.as_pointer())

    def load(self, at: Any) -> Any:
        return self._builder.load(self._pointer(at), align=self._align)

    def prefetch(self, at: Any) -> None:
        address = self._builder.bitcast(self._address(at, 0), cgutils.voidptr_t)
        read, into_l2, data = _I32(0), _I32(2), _I32(1)
        emit_call(self._builder, "llvm.prefetch.p0", ir.VoidType(), [address, read, into_l2, data])

    def splat(self, at: Any) -> Any:
        scalar = self._builder.load(self._address(at, 1))
        return emit_splat(self._builder, scalar, self.vector.count)

    def store(self, at: Any, value: Any) -> None:
        self._builder.store(value, self._pointer(at), align=self._align)

    def _fits(self, at: Any) -> Any:
        # Masked access is slow without AVX-512, so only the ends of an array pay for it.
        builder = self._builder
        starts = builder.sub(self._size, at.type(self.vector.count - 1))
        starts = builder.select(builder.icmp_signed(">", starts, at.type(0)), starts, at.type(0))
        return builder.if_else(builder.icmp_unsigned("<", at, starts), likely=True)

    def _lanes_inside(self, at: Any) -> Any:
        builder, count = self._builder, self.vector.count
        steps = ir.Constant(ir.VectorType(at.type, count), list(range(count)))
        index = builder.add(emit_splat(builder, at, count), steps)
        return builder.icmp_unsigned("<", index, emit_splat(builder, self._size, count))

    def load_padded(self, at: Any, fill: Any) -> Any:
        builder = self._builder
        result = cgutils.alloca_once(builder, self.vector.llvm)
        with self._fits(at) as (whole, part):
            with whole:
                builder.store(self.load(at), result)
            with part:
                args = [self._pointer(at, whole=False), _I32(self._align), self._lanes_inside(at)]
                name = f"llvm.masked.load.{suffix(self.vector.llvm)}.p0"
                builder.store(emit_call(builder, name, fill.type, [*args, fill]), result)
        return builder.load(result)

    def store_clipped(self, at: Any, value: Any) -> None:
        with self._fits(at) as (whole, part):
            with whole:
                self.store(at, value)
            with part:
                args = [self._pointer(at, whole=False), _I32(self._align), self._lanes_inside(at)]
                name = f"llvm.masked.store.{suffix(self.vector.llvm)}.p0"
                emit_call(self._builder, name, ir.VoidType(), [value, *args])


@intrinsic
def align_stack(_: Any) -> Any:
    """Call in a function that spills vectors, or each spill may straddle two cache lines."""

    def emit(context: Any, builder: Any, *_: Any) -> None:
        builder.function.attributes.alignstack = VECTOR_BYTES
        builder.function.attributes.add("noinline")  # inlining would drop the alignment

    return types.none(), emit


@emitter
def lanes(_: Any, array: Any) -> Any:
    """How many of `array`'s items fill a vector, as a compile-time constant."""
    count = Vector(array.dtype).count
    return types.literal(count)(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """`value` in every lane of a vector with the dtype of the array `like`."""
    vector = Vector(like.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return emit_cast(context, builder, args[1], value, vector)

    return vector(like, value), emit


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return Memory(context, builder, array, args[0]).load(args[1])

    return Vector(array.dtype)(array, types.intp), emit


@intrinsic
def load_splat(_: Any, array: Any, at: Any) -> Any:
    """One item in every lane."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return Memory(context, builder, array, args[0]).splat(args[1])

    return Vector(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        memory = Memory(context, builder, array, args[0], getattr(value, "count", 0))
        memory.store(args[1], emit_cast(context, builder, args[2], value, memory.vector))

    return types.none(array, types.intp, value), emit


@intrinsic
def prefetch(_: Any, array: Any, at: Any) -> Any:
    """Start fetching an item from main memory, so that arithmetic hides the wait. Never faults."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        Memory(context, builder, array, args[0]).prefetch(args[1])

    return types.none(array, types.intp), emit


def _padded_loader(result_dtype: Any) -> Any:
    def typer(_: Any, array: Any, at: Any, fill: Any) -> Any:
        result = Vector(result_dtype or array.dtype)

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            memory = Memory(context, builder, array, args[0], result.count)
            padding = emit_cast(context, builder, args[2], fill, memory.vector)
            loaded = memory.load_padded(args[1], padding)
            return emit_cast(context, builder, loaded, memory.vector, result)

        return result(array, types.intp, fill), emit

    return intrinsic(typer)


# (array, at, fill): lanes outside the array, on either side, read as `fill`.
load_padded = _padded_loader(None)
# The same, but always a float64 vector.
load_wide = _padded_loader(types.float64)


@inline
def load_or_zero(array: Array, at: int) -> Vec:
    return load_padded(array, at, 0)


@inline
def whole_vectors(array: Array, at_once: int) -> int:
    """How many items plain loads can cover. Padded ones halve the pace of a short loop."""
    return len(array) - len(array) % (at_once * lanes(array))


@intrinsic
def load_scaled(_: Any, array: Any, at: Any, scale: Any, like: Any) -> Any:
    """A vector padded with zeros, times `scale`, and then rounded to the dtype of `like`."""
    result = Vector(like.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        memory = Memory(context, builder, array, args[0], result.count)
        factor = emit_cast(context, builder, args[2], scale, memory.vector)
        scaled = builder.fmul(memory.load_padded(args[1], memory.vector.llvm(None)), factor)
        return emit_cast(context, builder, scaled, memory.vector, result)

    return result(array, types.intp, scale, like), emit


@intrinsic
def store_clipped(_: Any, array: Any, at: Any, value: Any) -> Any:
    """Store the lanes that fall inside `array`, rounded to its dtype."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        memory = Memory(context, builder, array, args[0], value.count)
        memory.store_clipped(args[1], emit_cast(context, builder, args[2], value, memory.vector))

    return types.none(array, types.intp, value), emit


def _define(
    function: Any, operation: Callable[[Any, Any, Any], Any], *, compares: bool = False
) -> None:
    """Teach numba a binary `function` of two vectors, or of a vector and a scalar."""

    def result(left: Any, right: Any) -> Vector | None:
        vector = left if isinstance(left, Vector) else right
        if not isinstance(vector, Vector):
            return None
        return Vector(types.boolean, vector.count) if compares else vector

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = next(kind for kind in signature.args if isinstance(kind, Vector))
        operands = zip(args, signature.args, strict=True)
        return operation(builder, *(emit_cast(context, builder, *o, vector) for o in operands))

    type_callable(function)(lambda _: result)
    for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *operands)(emit)


def _is_whole(value: Any) -> bool:
    return isinstance(value.type.element, ir.IntType)


def _arithmetic(name: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        if _is_whole(a):
            return getattr(builder, name)(a, b)
        return getattr(builder, f"f{name}")(a, b, flags=CONTRACT)

    return emit


def _comparison(symbol: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return (builder.icmp_signed if _is_whole(a) else builder.fcmp_ordered)(symbol, a, b)

    return emit


def _chooser(symbol: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        chosen = builder.select(_comparison(symbol)(builder, a, b), a, b)
        if _is_whole(a):
            return chosen
        # Unfenced, writing it back over `a` or `b` becomes a masked store, which AMD does slowly.
        return emit_call(builder, f"llvm.arithmetic.fence.{suffix(a.type)}", a.type, [chosen])

    return emit


def maximum(left: Vec, right: Vec) -> Vec:
    """Lane by lane; `right` where either is NaN."""
    raise TypeError("vectors exist only in compiled code")


def minimum(left: Vec, right: Vec) -> Vec:
    """Lane by lane; `right` where either is NaN."""
    raise TypeError("vectors exist only in compiled code")


for _name, _opcode in {"add": "add", "sub": "sub", "mul": "mul", "truediv": "div"}.items():
    _define(getattr(operator, _name), _arithmetic(_opcode))
    _define(getattr(operator, f"i{_name}"), _arithmetic(_opcode))
_define(operator.gt, _comparison(">"), compares=True)
_define(operator.lt, _comparison("<"), compares=True)
_define(maximum, _chooser(">"))
_define(minimum, _chooser("<"))


def _unary(name: str) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return emit_call(builder, f"llvm.{name}.{suffix(vector.llvm)}", vector.llvm, args)

        return vector(vector), emit

    return intrinsic(typer)


magnitude = _unary("fabs")
sqrt = _unary("sqrt")


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    vector = chosen if isinstance(chosen, Vector) else otherwise

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        first = emit_cast(context, builder, args[1], chosen, vector)
        second = emit_cast(context, builder, args[2], otherwise, vector)
        return builder.select(args[0], first, second)

    return vector(mask, chosen, otherwise), emit


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            value, half = args[0], vector.count // 2
            if _is_whole(value):
                value = builder.sext(value, ir.VectorType(_I32, vector.count))
            while half:
                low = emit_shuffle(builder, value, value, range(half))
                high = emit_shuffle(builder, value, value, range(half, 2 * half))
                value, half = combine(builder, low, high), half // 2
            return builder.extract_element(value, _I32(0))

        return (types.int32 if vector.dtype == types.int16 else vector.dtype)(vector), emit

    return intrinsic(typer)


lane_sum = _reduction(_arithmetic("add"))
lane_max = _reduction(_chooser(">"))


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(mask.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit


def _pair_shuffle(order: Callable[[int], Sequence[int]]) -> Any:
    def typer(_: Any, first: Any, second: Any) -> Any:
        pair, count = types.UniTuple(first, 2), first.count

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            halves = order(count)[:count], order(count)[count:]
            shuffled = [emit_shuffle(builder, args[0], args[1], half) for half in halves]
            return context.make_tuple(builder, pair, shuffled)

        return pair(first, second), emit

    return intrinsic(typer)


# (a0 a1 …), (b0 b1 …) -> (a0 b0 a1 b1 …) over two vectors, and back.
interleave = _pair_shuffle(lambda n: [i // 2 + i % 2 * n for i in range(2 * n)])
deinterleave = _pair_shuffle(lambda n: [*range(0, 2 * n, 2), *range(1, 2 * n, 2)])


@allocating
def scratch(size: int, dtype: Any) -> Array:
    """An uninitialised array that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(size + _CACHE_LINE // 2, dtype)
    skip = -np.intp(spare.ctypes.data) % _CACHE_LINE // spare.itemsize
    return spare[skip : skip + size]


@intrinsic
def array_at(_: Any, address: Any, size: Any, like: Any) -> Any:
    """`size` items of the dtype of `like` at a raw address, whose owner the caller keeps alive."""
    kind = types.Array(like.dtype, 1, "C", readonly=True)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        item = context.get_constant(types.intp, like.dtype.bitwidth // 8)
        data = builder.inttoptr(args[0], array.data.type)
        context.populate_array(
            array, data=data, shape=[args[1]], strides=[item], itemsize=item, meminfo=None
        )
        return array._getvalue()

    return kind(types.intp, types.intp, like), emit
