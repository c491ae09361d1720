"""Eight doubles that numba treats as one number.

A kernel written with `Lanes` reads like scalar code and solves eight kriging systems at once, one in each lane of the
vector registers. LLVM splits the lanes where the registers are narrower. No lane ever affects another, so a result
does not depend on which targets share a batch.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from krigeflow.arrays import Floats
from krigeflow.compiled.jit import kernel

WIDTH = 8
DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INDEX = ir.IntType(32)
_ZEROS, _ONES = DOUBLES([0.0] * WIDTH), DOUBLES([1.0] * WIDTH)


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES = Lanes()
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, DOUBLES))


def instruction(signature: Callable[..., Any]) -> Callable[..., Any]:
    """Declare a function that returns its own signature and the LLVM code that stands for a call to it."""
    return cast(Callable[..., Any], intrinsic(signature))


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INDEX, WIDTH), order))


def transposed(builder: Any, rows: list[Any]) -> list[Any]:
    for step in (1, 2, 4):
        low = [WIDTH + lane - step if lane & step else lane for lane in range(WIDTH)]
        high = [WIDTH + lane if lane & step else lane + step for lane in range(WIDTH)]
        rows = [shuffle(builder, rows[i & ~step], rows[i | step], high if i & step else low) for i in range(WIDTH)]
    return rows


def row_address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, DOUBLES.as_pointer()), [row])


def larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _widen(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == LANES:
        return value
    one = builder.insert_element(DOUBLES(ir.Undefined), context.cast(builder, value, kind, types.float64), INDEX(0))
    return shuffle(builder, one, one, [0] * WIDTH)


@instruction
def get(_: Any, array: Any, row: Any) -> Any:
    """Row `row` of a contiguous array with `WIDTH` columns."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(row_address(context, builder, array, *args), align=8)

    return LANES(array, types.intp), code


@instruction
def put(_: Any, array: Any, row: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(_widen(context, builder, value, args[2]), row_address(context, builder, array, *args[:2]), 8)

    return types.none(array, types.intp, value), code


@instruction
def fill(_: Any, number: Any) -> Any:
    """One number in every lane."""
    return LANES(number), lambda context, builder, signature, args: _widen(context, builder, number, args[0])


@instruction
def broadcast(_: Any, array: Any, row: Any, lane: Any) -> Any:
    """`fill(array[row, lane])`, without the checks for a negative index that slow an inner loop."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.bitcast(row_address(context, builder, array, *args[:2]), DOUBLES.element.as_pointer())
        return _widen(context, builder, types.float64, builder.load(builder.gep(start, [args[2]])))

    return LANES(array, types.intp, types.intp), code


@instruction
def gather(_: Any, array: Any, places: Any) -> Any:
    """In each lane, the entry of a contiguous array that the lane's whole number counts to."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start, found = context.make_array(array)(context, builder, args[0]).data, DOUBLES(ir.Undefined)
        for lane in map(INDEX, range(WIDTH)):
            place = builder.fptosi(builder.extract_element(args[1], lane), ir.IntType(64))
            found = builder.insert_element(found, builder.load(builder.gep(start, [place])), lane)
        return found

    return LANES(array, LANES), code


@instruction
def transpose(_: Any, source: Any, first: Any, step: Any, target: Any, to: Any) -> Any:
    """Eight rows of `source`, from `first` and `step` apart, become the columns of `target`'s rows from `to`."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers = [args[1].type(number) for number in range(WIDTH)]
        rows = [builder.add(args[1], builder.mul(args[2], number)) for number in numbers]
        loaded = [builder.load(row_address(context, builder, source, args[0], row), align=8) for row in rows]
        for number, column in zip(numbers, transposed(builder, loaded), strict=True):
            builder.store(column, row_address(context, builder, target, args[3], builder.add(args[4], number)), 8)

    return types.none(source, types.intp, types.intp, target, types.intp), code


@instruction
def sqrt(_: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(DOUBLES, [DOUBLES])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"), args)

    return LANES(value), code


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """An operation on two operands, either of which may be a plain number."""

    @instruction
    def apply(_: Any, a: Any, b: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return emit(builder, _widen(context, builder, a, args[0]), _widen(context, builder, b, args[1]))

        return LANES(a, b), code

    return apply


def _define(name: str, *operators: Any) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"]))
    for symbol in operators:
        overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if LANES in (a, b) else None)


maximum = _binary(larger)
is_less = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), _ONES, _ZEROS))
_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
_define("fdiv", operator.truediv)


@kernel
def rows_of_lanes(count: int) -> Floats:
    """Zeros of shape (count, WIDTH), each row within one cache line."""
    memory = np.zeros((count + 1) * WIDTH)
    start = -(np.int64(memory.ctypes.data) // 8) % WIDTH
    return memory[start : start + count * WIDTH].reshape((count, WIDTH))
