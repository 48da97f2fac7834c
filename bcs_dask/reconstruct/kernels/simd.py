"""Sixteen floats, or 32 short integers, as one value inside a compiled loop.

Numba leaves short sums over shifted windows scalar. These few operations emit LLVM's own vector
type instead, which LLVM lowers to whatever the processor has: SSE, AVX or NEON. ``load`` and
``store`` index the flat memory of a contiguous array and check no bounds.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

# Callers leave out an intrinsic's first argument, which its declared type does not know.
intrinsic: Any = extending.intrinsic

LANES = 16  # two AVX registers, and at four steps a base the whole of one peak
SHORT_LANES = 32

_VECTORS = {
    types.float32: ir.VectorType(ir.FloatType(), LANES),
    types.int16: ir.VectorType(ir.IntType(16), SHORT_LANES),
}


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, _VECTORS[lanes.dtype])


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype in _VECTORS and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTORS[array.dtype].as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=2)

    return (_Lanes(array.dtype)(array, types.intp), emit) if _is_flat(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=2)
        return context.get_dummy_value()

    return (types.void(array, types.intp, _Lanes(array.dtype)), emit) if _is_flat(array) else None


def _spreader(dtype: Any) -> Any:
    vector = _VECTORS[dtype]

    @intrinsic
    def spread(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            number = context.cast(builder, args[0], value, dtype)
            first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
            zeros = ir.VectorType(ir.IntType(32), vector.count)(None)
            return builder.shuffle_vector(first, first, zeros)

        return _Lanes(dtype)(value), emit

    return spread


# The same number in every lane.
spread, spread_short = _spreader(types.float32), _spreader(types.int16)


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of float lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), args[0].type])
        name = f"llvm.vector.reduce.fadd.v{LANES}f32"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.FloatType()(0), args[0]], fastmath=("reassoc",))

    return types.float32(_Lanes(types.float32)), emit


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compare = builder.fcmp_ordered if left.dtype == types.float32 else builder.icmp_signed
        return builder.select(compare(">", *args), *args)

    return left(left, left), emit


def slider(places: int) -> Any:
    """A function that cuts one vector from two in a row, so many places from where they meet.

    Negative places lie before the start of the second, and positive ones after that of the first.
    """

    @intrinsic
    def slide(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            count = args[0].type.count
            first = places % count
            lanes = ir.VectorType(ir.IntType(32), count)(list(range(first, first + count)))
            return builder.shuffle_vector(*args, lanes)

        return left(left, left), emit

    return slide


def _define(symbol: Any) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            if left.dtype == types.float32:
                return getattr(builder, f"f{symbol.__name__}")(*args, flags=("contract",))
            return getattr(builder, symbol.__name__)(*args)

        return left(left, left), emit

    @overload(symbol)
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba compares this with the lambda
        return (lambda a, b: apply(a, b)) if isinstance(a, _Lanes) and a == b else None


_define(operator.add)
_define(operator.sub)
_define(operator.mul)
