"""Operations for compiled code that numba lacks: short vectors, and named fields over a flat array.

None of them checks its bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

intrinsic: Callable[..., Any] = extending.intrinsic
"""Callers leave out the first parameter of an intrinsic, numba's typing context."""

LANES = 16
"""The floats in a vector. LLVM splits it into as many registers as the processor needs."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _VectorType(types.Type):
    pass


@extending.register_model(_VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


_vector = _VectorType("cardiobus_vector")


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _vector_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(
        _address(context, builder, signature.args[0], *arguments[:2]), _VECTOR.as_pointer()
    )


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at `array[index]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_vector_at(context, builder, signature, arguments), align=4)

    return _vector(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _vector_at(context, builder, signature, arguments), align=4)

    return types.void(array, types.intp, _vector), generate


@intrinsic
def zeros(typing: Any) -> Any:
    return _vector(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def add(typing: Any, first: Any, second: Any) -> Any:
    return _vector(_vector, _vector), lambda context, builder, signature, arguments: builder.fadd(*arguments)


@intrinsic
def rectified(typing: Any, vector: Any) -> Any:
    """With zero for each negative value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero = ir.Constant(_VECTOR, None)
        return builder.select(builder.fcmp_ordered(">", arguments[0], zero), arguments[0], zero)

    return _vector(_vector), generate


@intrinsic
def multiply_add(typing: Any, array: Any, index: Any, vector: Any, total: Any) -> Any:
    """`total + array[index] * vector`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factor = builder.load(_address(context, builder, signature.args[0], *arguments[:2]))
        first = builder.insert_element(ir.Constant(_VECTOR, None), factor, cgutils.int32_t(0))
        repeated = builder.shuffle_vector(
            first, first, ir.Constant(ir.VectorType(cgutils.int32_t, LANES), None)
        )
        product = builder.fmul(repeated, arguments[2], flags=["contract"])
        return builder.fadd(product, arguments[3], flags=["contract"])

    return _vector(array, types.intp, _vector, _vector), generate


@intrinsic
def fields(typing: Any, array: Any, table: Any) -> Any:
    """The start of a contiguous array as one record of the structured dtype `table`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = _address(context, builder, signature.args[0], arguments[0], cgutils.intp_t(0))
        return builder.bitcast(start, context.get_value_type(table.dtype))

    return table.dtype(array, table), generate
