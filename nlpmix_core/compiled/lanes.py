"""A numba type that holds WIDTH numbers, so that loops over rows are vector code by construction.

The number of columns is known only at run time, so automatic vectorisation would pass every partial sum through
memory. These values stay in registers. LLVM splits them to fit whatever vector unit the processor has.

Arithmetic operators work between two values, or a value and a scalar. Arrays are two-dimensional, and a load or
store touches `array[row, start : start + WIDTH]` with no bounds check.
"""

import operator
from collections.abc import Callable, Sequence
from math import factorial, log, pi, sqrt
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 32
_FLAGS = ("contract",)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), WIDTH))


SINGLE, DOUBLE = Lanes(types.float32), Lanes(types.float64)


def _repeat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_INTEGERS, None))


def _floats(value: float) -> Any:
    return ir.Constant(_FLOATS, [ir.FloatType()(value)] * WIDTH)


def _integers(value: int) -> Any:
    return ir.Constant(_INTEGERS, [ir.IntType(32)(value)] * WIDTH)


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, lanes: Lanes) -> Any:
    return value if isinstance(given, Lanes) else _repeat(builder, context.cast(builder, value, given, lanes.dtype))


def _binary(functions: Sequence[Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    def typer(left: Any, right: Any) -> Lanes | None:
        found = {kind for kind in (left, right) if not isinstance(kind, types.Number)}
        return found.pop() if found in ({SINGLE}, {DOUBLE}) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair, signature.return_type) for pair in pairs))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(function, *operands)(lower)


def larger(left: Any, right: Any) -> Any:
    """The larger in each lane."""


def below(left: Any, right: Any) -> Any:
    """1 in the lanes where left < right, else 0."""


_binary((operator.add, operator.iadd), lambda b, x, y: b.fadd(x, y, flags=_FLAGS))
_binary((operator.sub, operator.isub), lambda b, x, y: b.fsub(x, y, flags=_FLAGS))
_binary((operator.mul, operator.imul), lambda b, x, y: b.fmul(x, y, flags=_FLAGS))
_binary((operator.truediv,), lambda b, x, y: b.fdiv(x, y))
_binary((larger,), lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
_binary((below,), lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), _floats(1), _floats(0)))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    index = [context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2)]
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(pointer, context.get_value_type(Lanes(kind.dtype)).as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return Lanes(array.dtype)(array, row, start), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, start: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(array, row, start, Lanes(array.dtype)), emit


@intrinsic
def splat(typing: Any, scalar: Any) -> Any:
    """A scalar in every lane, in single precision."""
    return SINGLE(types.float32), lambda context, builder, signature, values: _repeat(builder, values[0])


def _unary(result: Any, emit: Callable[[Any, Any], Any]) -> Any:
    def define(typing: Any, value: Any) -> Any:
        return result(value), lambda context, builder, signature, values: emit(builder, values[0])

    return intrinsic(define)


def _total(builder: Any, vector: Any) -> Any:
    width = WIDTH
    while width > 1:
        width //= 2
        masks = (ir.Constant(ir.VectorType(ir.IntType(32), width), list(range(s, s + width))) for s in (0, width))
        vector = builder.fadd(*[builder.shuffle_vector(vector, vector, mask) for mask in masks])
    scalar = builder.extract_element(vector, ir.IntType(32)(0))
    return scalar if isinstance(scalar.type, ir.DoubleType) else builder.fpext(scalar, ir.DoubleType())


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    value = _floats(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = builder.fadd(builder.fmul(value, x, flags=_FLAGS), _floats(coefficient), flags=_FLAGS)
    return value


def _exp(builder: Any, x: Any) -> Any:
    """For x ≤ 0. Results under e^-50 become 0, since denormal products are slow."""
    rounder = 1.5 * 2**23  # adding it leaves the nearest integer in the low bits
    shifted = builder.bitcast(_polynomial(builder, x, [rounder, 1 / log(2)]), _INTEGERS)
    # Subtracted as integers: fast math would cancel the rounder against itself.
    power = builder.sitofp(builder.sub(shifted, builder.bitcast(_floats(rounder), _INTEGERS)), _FLOATS)
    rest = builder.fsub(x, builder.fmul(power, _floats(log(2)), flags=_FLAGS), flags=_FLAGS)
    series = builder.bitcast(_polynomial(builder, rest, [1 / factorial(i) for i in range(7)]), _INTEGERS)
    scaled = builder.add(series, builder.shl(shifted, _integers(23)))
    return builder.select(builder.fcmp_ordered(">", x, _floats(-50)), builder.bitcast(scaled, _FLOATS), _floats(0))


def _log(builder: Any, x: Any) -> Any:
    """For x > 0: split off a power of two, leaving a number near 1, and sum the inverse tanh series."""
    bits = builder.bitcast(x, _INTEGERS)
    power = builder.ashr(builder.sub(bits, builder.bitcast(_floats(sqrt(0.5)), _INTEGERS)), _integers(23))
    near_one = builder.bitcast(builder.sub(bits, builder.shl(power, _integers(23))), _FLOATS)
    ratio = builder.fdiv(builder.fsub(near_one, _floats(1)), builder.fadd(near_one, _floats(1)))
    series = _polynomial(builder, builder.fmul(ratio, ratio), [2 / i for i in (1, 3, 5, 7, 9)])
    whole = builder.fmul(builder.sitofp(power, _FLOATS), _floats(log(2)))
    return builder.fadd(builder.fmul(series, ratio, flags=_FLAGS), whole, flags=_FLAGS)


def _sine_pi(builder: Any, x: Any) -> Any:
    """sin(πx) for |x| ≤ 1/2."""
    coefficients = [(-1) ** i * pi ** (2 * i + 1) / factorial(2 * i + 1) for i in range(6)]
    return builder.fmul(x, _polynomial(builder, builder.fmul(x, x), coefficients))


def _root(builder: Any, x: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f32"), [x])


total = _unary(types.float64, _total)
widen = _unary(DOUBLE, lambda builder, x: builder.fpext(x, ir.VectorType(ir.DoubleType(), WIDTH)))
narrow = _unary(SINGLE, lambda builder, x: builder.fptrunc(x, _FLOATS))
exp = _unary(SINGLE, _exp)
ln = _unary(SINGLE, _log)
sine_pi = _unary(SINGLE, _sine_pi)
root = _unary(SINGLE, _root)


@intrinsic
def uniform(typing: Any, key: Any, counter: Any) -> Any:
    """Uniforms in (0, 1), a hash of a random 53-bit key and of `counter` to `counter + WIDTH`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def low_bits(value: Any) -> Any:
            return _repeat(builder, builder.trunc(value, ir.IntType(32)))

        bits = builder.add(low_bits(values[1]), ir.Constant(_INTEGERS, list(range(WIDTH))))
        stride = builder.or_(low_bits(builder.lshr(values[0], values[0].type(21))), _integers(1))
        bits = builder.add(builder.mul(bits, stride), low_bits(values[0]))
        for shift, multiplier in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):  # MurmurHash3's mixing constants
            bits = builder.mul(builder.xor(bits, builder.lshr(bits, _integers(shift))), _integers(multiplier))
        return _polynomial(builder, builder.sitofp(builder.lshr(bits, _integers(9)), _FLOATS), [2.0**-24, 2.0**-23])

    return SINGLE(types.int64, types.int64), emit
