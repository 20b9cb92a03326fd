"""The loops of one step of the FFT, for every radix.

They are emitted directly: as numba functions, one for each radix, they were slow to compile.
"""

from collections.abc import Iterable
from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic

from .._base.simd import Memory
from .codelets import WIDEST_RADIX, emit_butterfly, leg_offsets

_RADICES = sorted({2, 3, 4, 5, 6, WIDEST_RADIX})


def _emit_loops(
    builder: Any, data: Memory, twiddles: Memory, step: list[Any], kind: int, inverse: bool
) -> None:
    radix, n_factors = abs(kind), max(2 * kind - 2, 0)
    _, start, stop, stride, table, per_block = step
    whole, width = start.type, data.vector.count
    with cgutils.for_range_slice(builder, start, stop, builder.mul(stride, whole(radix))) as (
        block,
        number,
    ):
        first = builder.add(table, builder.mul(number, per_block))
        factors = [twiddles.splat(builder.add(first, whole(i))) for i in range(n_factors)]
        with cgutils.for_range_slice(
            builder, block, builder.add(block, stride), whole(2 * width)
        ) as (at, _):
            offsets = leg_offsets(builder, at, stride, radix, width)
            legs = emit_butterfly(builder, list(map(data.load, offsets)), factors, inverse=inverse)
            for offset, leg in zip(offsets, legs, strict=True):
                data.store(offset, leg)


def make_pass(radices: Iterable[int], *, inverse: bool) -> Any:
    """A function of (data, step, twiddles) that runs a step's butterflies in place.

    A negative radix marks a step of the inverse whose twiddles are all 1.
    """

    def typer(_: Any, data: Any, step: Any, twiddles: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
            memories = (
                Memory(context, builder, data, args[0]),
                Memory(context, builder, twiddles, args[2]),
            )
            first = context.make_array(step)(context, builder, args[1]).data
            fields = [builder.load(cgutils.gep_inbounds(builder, first, i)) for i in range(6)]
            for radix in radices:
                with builder.if_then(builder.icmp_signed("==", fields[0], fields[0].type(radix))):
                    _emit_loops(builder, *memories, fields, radix, inverse)

        return types.none(data, step, twiddles), emit

    return intrinsic(typer)


split_blocks = make_pass(_RADICES, inverse=False)
join_blocks = make_pass(_RADICES, inverse=True)
