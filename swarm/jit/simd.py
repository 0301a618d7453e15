"""A vector type for Numba, so that a kernel reads as if for one run and steps many.

A value of type `Lanes` holds one number per run. Arithmetic, comparisons and the functions below work
lane by lane, and plain numbers mix in freely. Each maps to one LLVM vector instruction, which LLVM fits to
the processor (AVX-512, AVX2, NEON), so speed does not hang on a loop being recognised as vectorisable.
Every operation is rounded as IEEE 754 says, so a lane's result is the same at any width.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64


def zeros(rows: int, width: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An array (rows, width) of 8-byte numbers that starts on a cache line, as vector loads prefer."""
    spare = np.zeros(rows * width + _CACHE_LINE // 8, dtype)
    skip = -spare.ctypes.data % _CACHE_LINE // 8
    return spare[skip : skip + rows * width].reshape(rows, width)


class Lanes(types.Type):
    """`width` doubles, unsigned 64-bit integers or truth values, held in vector registers."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")


class Rows(types.Type):
    """A view of an array (rows, width) in which `view[i]` reads or writes row i as `Lanes`."""

    def __init__(self, row: Lanes) -> None:
        self.row = row
        super().__init__(f"Rows({row})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


@register_model(Rows)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, view: Rows) -> None:
        super().__init__(manager, view, manager.lookup(view.row).get_value_type().as_pointer())


@intrinsic
def rows(_: Any, array: Any, lanes: Any) -> Any:
    """`array` as `Rows`, as wide as the tuple `lanes`. A flat array is common to all lanes, and stays."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if array.ndim == 1:
            return values[0]
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return (array if array.ndim == 1 else Rows(Lanes(array.dtype, len(lanes))))(array, lanes), emit


@intrinsic
def all_rows(_: Any, arrays: Any, lanes: Any) -> Any:
    """A named tuple of arrays (rows, width), with each as `Rows`."""
    views = types.BaseTuple.from_types(
        [Rows(Lanes(array.dtype, len(lanes))) for array in arrays], arrays.instance_class
    )

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        each = zip(arrays, cgutils.unpack_tuple(builder, values[0]), views, strict=True)
        pointers = [
            builder.bitcast(
                context.make_array(kind)(context, builder, array).data, context.get_value_type(view)
            )
            for kind, array, view in each
        ]
        return context.make_tuple(builder, views, pointers)

    return views(arrays, lanes), emit


@type_callable(operator.getitem)
def _type_load(_: Any) -> Any:
    return lambda view, i: view.row if isinstance(view, Rows) else None


@lower_builtin(operator.getitem, Rows, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(builder.gep(values[0], [values[1]]), align=8)


@type_callable(operator.setitem)
def _type_store(_: Any) -> Any:
    return lambda view, i, row: types.none if isinstance(view, Rows) and row == view.row else None


@lower_builtin(operator.setitem, Rows, types.Integer, Lanes)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], builder.gep(values[0], [values[1]]), align=8)
    return context.get_dummy_value()


@intrinsic
def lanes_at(_: Any, view: Any, place: Any) -> Any:
    """The `Lanes` that start at any place in `Rows`, counted in numbers from the start."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = builder.bitcast(values[0], context.get_value_type(view.row.dtype).as_pointer())
        return builder.load(builder.bitcast(builder.gep(numbers, [values[1]]), values[0].type), align=8)

    return view.row(view, place), emit


def _widest(*operands: Any) -> Any:
    """The type that mixed operands are brought to: the first `Lanes`, or else the first."""
    return next((each for each in operands if isinstance(each, Lanes)), operands[0])


def _like(operand: Any, dtype: Any) -> Any:
    return Lanes(dtype, operand.width) if isinstance(operand, Lanes) else dtype


def _spread(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
    """`value` as the type `target`, copying a plain number into every lane."""
    if source == target or not isinstance(target, Lanes):
        return context.cast(builder, value, source, target)
    blank = ir.Constant(context.get_value_type(target), ir.Undefined)
    first = builder.insert_element(
        blank, context.cast(builder, value, source, target.dtype), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(
        first, blank, ir.Constant(ir.VectorType(ir.IntType(32), target.width), None)
    )


def _emitter(instruction: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation for an instruction whose operands all have one type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common = _widest(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return instruction(builder, *(_spread(context, builder, *pair, common) for pair in pairs))

    return emit


def _define(operators: list[Any], instructions: dict[Any, Callable[..., Any]], result: Any = None) -> None:
    """Teach Numba a binary operator on `Lanes`, given its instruction for each element type."""

    def typer(left: Any, right: Any) -> Any:
        common = _widest(left, right)
        if isinstance(common, Lanes) and common.dtype in instructions:
            return _like(common, result or common.dtype)
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _emitter(instructions[_widest(*signature.args).dtype])(context, builder, signature, values)

    for each in operators:
        type_callable(each)(lambda _: typer)
        for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(each, *operands)(emit)


def _comparison(symbol: str) -> dict[Any, Callable[..., Any]]:
    return {types.float64: lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)}


_IR, _REAL, _BITS, _TRUTH = ir.IRBuilder, types.float64, types.uint64, types.boolean
_define([operator.add, operator.iadd], {_REAL: _IR.fadd, _BITS: _IR.add})
_define([operator.sub, operator.isub], {_REAL: _IR.fsub, _BITS: _IR.sub})
_define([operator.mul], {_REAL: _IR.fmul})
_define([operator.truediv], {_REAL: _IR.fdiv})
_define([operator.lshift], {_BITS: _IR.shl})
_define([operator.rshift], {_BITS: _IR.lshr})
_define([operator.and_], {_BITS: _IR.and_, _TRUTH: _IR.and_})
_define([operator.or_], {_BITS: _IR.or_, _TRUTH: _IR.or_})
_define([operator.xor], {_BITS: _IR.xor, _TRUTH: _IR.xor})
_define([operator.lt], _comparison("<"), _TRUTH)
_define([operator.gt], _comparison(">"), _TRUTH)
_define([operator.eq], _comparison("=="), _TRUTH)
_define([operator.ge], _comparison(">="), _TRUTH)


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
        declared = ir.FunctionType(kind, [kind] * len(values))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, declared, f"llvm.{name}.{suffix}"), values
        )

    return _emitter(call)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, rounded once."""
    return _widest(a, b, c)(a, b, c), _llvm("fma")


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return x(x), _llvm("sqrt")


@intrinsic
def floor(_: Any, x: Any) -> Any:
    return x(x), _llvm("floor")


@intrinsic
def absolute(_: Any, x: Any) -> Any:
    return x(x), _llvm("fabs")


def _first_if(symbol: str) -> Callable[..., Any]:
    return _emitter(lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """It is b if either is NaN."""
    return _widest(a, b)(a, b), _first_if(">")


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """It is b if either is NaN."""
    return _widest(a, b)(a, b), _first_if("<")


@intrinsic
def where(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Lane by lane, the double `yes` where `condition` holds and `no` elsewhere."""
    result = _like(condition, _REAL)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(_spread(context, builder, *pair, result) for pair in pairs))

    return result(condition, yes, no), emit


@intrinsic
def update(_: Any, condition: Any, new: Any, old: Any) -> Any:
    """As `where`, for a result that is stored over `old`.

    The fence keeps LLVM from making that a masked store, which is very slow on AMD processors with AVX2.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen = builder.select(values[0], _spread(context, builder, values[1], new, old), values[2])
        return _llvm("arithmetic.fence")(context, builder, old(old), [chosen])

    return old(condition, new, old), emit


@intrinsic
def filled(_: Any, like: Any, number: Any) -> Any:
    """`number` in as many lanes as `like` has."""
    return like(like, number), _emitter(lambda builder, like, number: number)


def _reinterpret(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


@intrinsic
def as_bits(_: Any, number: Any) -> Any:
    return _like(number, _BITS)(number), _reinterpret


@intrinsic
def as_float(_: Any, bits: Any) -> Any:
    return _like(bits, _REAL)(bits), _reinterpret


@intrinsic
def lane_set(_: Any, condition: Any) -> Any:
    """The lanes where `condition` holds, as an integer with bit k for lane k."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(condition.width)), ir.IntType(64))

    return types.int64(condition), emit


@intrinsic
def first_lane(_: Any, members: Any) -> Any:
    """The lowest lane in a `lane_set` that is not empty."""
    return types.int64(types.int64), _emitter(lambda builder, bits: builder.cttz(bits, cgutils.true_bit))


@intrinsic
def lane_count(_: Any, members: Any) -> Any:
    """The size of a `lane_set`."""
    return types.int64(types.int64), _emitter(lambda builder, bits: builder.ctpop(bits))
