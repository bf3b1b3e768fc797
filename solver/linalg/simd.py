"""Machine operations that numba has no spelling for: short vectors, and counting bits.

LLVM fits the vectors to the processor at hand (SSE, AVX or NEON). Nothing here checks bounds.
Import the module whole, so that the kernel cache sees it change.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model


class Vector(types.Type):
    """A few float64 that live in registers."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.machine_type = ir.VectorType(ir.DoubleType(), lanes)
        super().__init__(f"Vector{lanes}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.machine_type)


def _address(context: Any, builder: Any, signature: Any, args: Any, pointee: Any) -> Any:
    """Where `array[index]` is, those being the first two arguments."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@intrinsic(prefer_literal=True)
def zeros(_: Any, lanes: Any) -> Any:
    """A vector of zeros; `lanes` is a constant."""
    vector = Vector(lanes.literal_value)
    return vector(lanes), lambda *_: ir.Constant(vector.machine_type, None)


@intrinsic
def load(_: Any, array: Any, index: Any, like: Any) -> Any:
    """The entries from `array[index]` on, as a vector of the same length as `like`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, like.machine_type), align=8)

    return like(array, types.intp, like), build


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector from `array[index]` on."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=8)

    return types.void(array, types.intp, vector), build


@intrinsic
def spread(_: Any, array: Any, index: Any, like: Any) -> Any:
    """`array[index]` in every lane of a vector of the same length as `like`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.load(_address(context, builder, signature, args, ir.DoubleType()))
        first = builder.insert_element(args[2], value, ir.IntType(32)(0))
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), like.lanes), None)
        return builder.shuffle_vector(first, first, everywhere)

    return like(array, types.intp, like), build


def _accumulate(operation: str) -> Any:
    def typed(_: Any, total: Any, a: Any, b: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            product = builder.fmul(args[1], args[2], flags=["contract"])
            return getattr(builder, operation)(args[0], product, flags=["contract"])

        return total(total, a, b), build

    return intrinsic(typed)


add_product = _accumulate("fadd")  # (total, a, b) -> total + a * b
subtract_product = _accumulate("fsub")  # (total, a, b) -> total - a * b


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    """How many bits of an int64 are set."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of an int64 that is not zero."""
    return types.int64(types.int64), lambda _, b, __, args: b.cttz(args[0], cgutils.true_bit)


@intrinsic
def item(_: Any, array: Any, index: Any) -> Any:
    """`array[index]`, without the test for a negative index that slows an inner loop."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointee = context.get_data_type(array.dtype)
        return builder.load(_address(context, builder, signature, args, pointee))

    return array.dtype(array, types.intp), build


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array[index] = value`, likewise."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type))

    return types.void(array, types.intp, array.dtype), build


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    """The sum of two vectors."""
    return a(a, b), lambda _, builder, __, args: builder.fadd(*args)
