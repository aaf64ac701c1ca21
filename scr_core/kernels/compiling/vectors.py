"""The LLVM instructions for arithmetic on `Lanes`, and for each function of `lanes.py`."""

import operator
from collections.abc import Callable
from functools import wraps
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from scr_core.kernels import lanes
from scr_core.kernels.lanes import COLUMNS, LANES, ROWS

_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_FUSE = ("contract",)
"""Allows a fused multiply-add."""
_ONE_BITS, _ROOT_HALF_BITS, _TWO_52_BITS = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _all(vector: Any, value: float) -> Any:
    return ir.Constant(vector, [value] * LANES)


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_all(_FLOATS, 0.0), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _all(ir.VectorType(ir.IntType(32), LANES), 0))


def _widened(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each plain number copied to every lane."""
    return [
        value if kind == _lanes else _spread(builder, context.cast(builder, value, kind, types.float64))
        for value, kind in zip(values, signature.args, strict=True)
    ]


def _define_operator(symbols: tuple[Any, Any], instruction: str) -> None:
    def typer(context: Any) -> Any:
        return lambda left, right: _lanes if _lanes in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _widened(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=_FUSE)

    for symbol in symbols:
        type_callable(symbol)(typer)
        for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(symbol, *pair)(emit)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv, operator.itruediv), "fdiv")


def _defines(definition: Callable[..., Any]) -> None:
    """From its arguments' types, `definition` gives the signature and the emitter of its namesake in `lanes.py`."""
    declared = getattr(lanes, definition.__name__)

    @type_callable(declared)
    def typer(context: Any) -> Any:
        return wraps(declared)(lambda *arguments: definition(*arguments)[0])

    @lower_builtin(declared, types.VarArg(types.Any))
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return definition(*signature.args)[1](context, builder, signature, values)


def _lanewise(build: Callable[..., Any], *arguments: Any, result: Any = _lanes) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *_widened(context, builder, signature, values))

    return result(*map(types.unliteral, arguments)), emit


def _call(builder: Any, name: str, result: Any, *values: Any, flags: tuple[str, ...] = ()) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, values, fastmath=flags)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    first = builder.mul(values[1], values[1].type(LANES))
    return builder.bitcast(builder.gep(data, [first]), _FLOATS.as_pointer())


def _require_vector(array: Any) -> None:
    """A tile is read straight from memory, which would give nonsense for any other array."""
    if not (
        isinstance(array, types.Array) and (array.dtype, array.ndim) == (types.float64, 1) and array.is_contig
    ):
        raise TypingError(f"Lanes need a contiguous vector of float64, not {array}")


@_defines
def load(array: Any, tile: Any) -> Any:
    _require_vector(array)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), typ=_FLOATS, align=8)

    return _lanes(array, types.int64), emit


@_defines
def store(array: Any, tile: Any, value: Any) -> Any:
    _require_vector(array)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return types.void(array, types.int64, _lanes), emit


@_defines
def scratch(size: Any) -> Any:
    vector = types.float64[::1]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = cgutils.alloca_once(builder, ir.DoubleType(), size=size.literal_value)
        data.align, array = 64, context.make_array(vector)(context, builder)
        return populate_array(array, data, values, [values[0].type(8)], itemsize=8, meminfo=None)._getvalue()

    return vector(size) if isinstance(size, types.IntegerLiteral) else None, emit


@_defines
def fill(number: Any) -> Any:
    return _lanewise(lambda builder, x: x, number)


def _rearranged(value: Any, source: Callable[[int], int]) -> Any:
    """`source` says from which lane each lane is copied."""
    sources = ir.Constant(ir.VectorType(ir.IntType(32), LANES), list(map(source, range(LANES))))
    return _lanewise(lambda builder, x: builder.shuffle_vector(x, x, sources), value)


@_defines
def in_every_row(value: Any) -> Any:
    return _rearranged(value, lambda lane: lane % COLUMNS)


@_defines
def first_of_rows(value: Any) -> Any:
    return _rearranged(value, lambda lane: lane % ROWS * COLUMNS)


@_defines
def along_rows(value: Any) -> Any:
    return _rearranged(value, lambda lane: lane // COLUMNS)


@_defines
def if_less(left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def build(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), yes, no)

    return _lanewise(build, left, right, then, otherwise)


@_defines
def where_less(left: Any, right: Any) -> Any:
    def build(builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(
            builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES)), ir.IntType(64)
        )

    return _lanewise(build, left, right, result=types.int64)


@_defines
def lowest_bit(bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), emit


@_defines
def polynomial(value: Any, coefficients: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *rest, result = (_spread(builder, c) for c in cgutils.unpack_tuple(builder, values[1]))
        for coefficient in reversed(rest):
            result = builder.fadd(builder.fmul(result, values[0], flags=_FUSE), coefficient, flags=_FUSE)
        return result

    return _lanes(_lanes, coefficients), emit


@_defines
def sqrt(value: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, "sqrt", _FLOATS, x), value)


@_defines
def total(value: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        double = ir.DoubleType()
        return _call(builder, "vector.reduce.fadd", double, double(-0.0), x, flags=("reassoc",))

    return _lanewise(build, value, result=types.float64)


@_defines
def largest(value: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        return _call(builder, "vector.reduce.fmax", ir.DoubleType(), x, flags=("nnan",))

    return _lanewise(build, value, result=types.float64)


@_defines
def low_bits_as_exponent(value: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        return builder.bitcast(builder.shl(builder.bitcast(x, _BITS), _all(_BITS, 52)), _FLOATS)

    return _lanewise(build, value)


def _recentred(builder: Any, x: Any) -> Any:
    return builder.add(builder.bitcast(x, _BITS), _all(_BITS, _ONE_BITS - _ROOT_HALF_BITS))


@_defines
def mantissa(value: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        fraction = builder.and_(_recentred(builder, x), _all(_BITS, (1 << 52) - 1))
        return builder.bitcast(builder.add(fraction, _all(_BITS, _ROOT_HALF_BITS)), _FLOATS)

    return _lanewise(build, value)


@_defines
def exponent(value: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        biased = builder.or_(builder.lshr(_recentred(builder, x), _all(_BITS, 52)), _all(_BITS, _TWO_52_BITS))
        return builder.fsub(builder.bitcast(biased, _FLOATS), _all(_FLOATS, 2.0**52 + 1023))

    return _lanewise(build, value)
