"""SIMD: eight floats that compiled code treats as one number.

numba vectorizes only simple loops, and a Kalman filter is not one. With this type a filter is written
once, as for a single series, and runs for eight side by side. LLVM maps it on to whatever vector
registers the processor has. `+ - * /` work between vectors and with floats. Indices are not checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import BaseTuple
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 8

Vector = Any
"""For annotations: the type exists only in compiled code."""

_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_LANE_NUMBER = ir.IntType(32)


def aligned_zeros(*shape: int) -> NDArray[np.float64]:
    """Zeros that start on a cache line, so that no load straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + WIDTH)
    skip = -spare.ctypes.data // spare.itemsize % WIDTH
    return spare[skip : skip + size].reshape(shape)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM_VECTOR)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_LANE_NUMBER, WIDTH), order))


def _widened(builder: Any, value: Any) -> Any:
    if value.type == _LLVM_VECTOR:
        return value
    return _shuffle(builder, builder.insert_element(_LLVM_VECTOR(None), value, _LANE_NUMBER(0)), [0] * WIDTH)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    pairs = [(_VECTOR, _VECTOR), (_VECTOR, types.float64), (types.float64, _VECTOR)]

    @type_callable(operation)
    def result_type(context: Any) -> Any:
        return lambda left, right: _VECTOR if (left, right) in pairs else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (_widened(builder, argument) for argument in arguments)
        return getattr(builder, instruction)(left, right, flags=("contract",))

    for pair in pairs:
        lower_builtin(operation, *pair)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    if isinstance(index_type, BaseTuple):
        given = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    else:
        given = zip([arguments[1]], [index_type], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    index += [context.get_constant(types.intp, 0)] * (array_type.ndim - len(index))
    array = context.make_array(array_type)(context, builder, arguments[0])
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, _LLVM_VECTOR.as_pointer())


def _is_vector(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The eight values from `array[index]` on; indices left out are zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_VECTOR(array, index), generate) if _is_vector(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, _VECTOR), generate) if _is_vector(array) else None


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """The same float in every lane."""
    return _VECTOR(types.float64), lambda context, builder, _, arguments: _widened(builder, arguments[0])


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for distance in (4, 2, 1):
            vector = builder.fadd(vector, _shuffle(builder, vector, [i ^ distance for i in range(WIDTH)]))
        return builder.extract_element(vector, _LANE_NUMBER(0))

    return types.float64(_VECTOR), generate


@intrinsic
def choose(typing: Any, switch: Any, on: Any, off: Any) -> Any:
    """`on` in the lanes where `switch` is positive, `off` in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", arguments[0], _LLVM_VECTOR(None)), *arguments[1:])

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


def _calling(name: str) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, arguments)

    return generate


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return _VECTOR(_VECTOR), _calling("sqrt")


@intrinsic
def log(typing: Any, value: Any) -> Any:
    return _VECTOR(_VECTOR), _calling("log")
