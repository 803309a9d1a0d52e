"""Four numbers in one vector register, for kernels.

Compilers vectorise long loops well, but most fronts are a few dozen rows. These instructions are
LLVM's own, so they serve any processor.
"""

from collections.abc import Callable, Sequence
from typing import NewType, cast

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic, models, register_model

from horae.common.arrays import Floats

WIDTH = 4
Lanes = NewType("Lanes", object)
_Build = Callable[..., "ir.Value | None"]

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FAST = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: object, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, _VECTOR)


_LANES, _ARRAY, _PLACE, _NUMBER = _LanesType(), types.float64[::1], types.int64, types.float64


def _instruction(build: _Build, signature: Signature) -> object:
    """A function for kernels. `build` gets the builder and the arguments; an array as a pointer."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]
    ) -> "ir.Value":
        arguments = [
            context.make_array(kind)(context, builder, value).data if kind == _ARRAY else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        result = build(builder, *arguments)
        return context.get_dummy_value() if signature.return_type == types.void else result

    # Numba reads the number of arguments from the function that gives the types.
    typed = signature, generate
    by_count = (lambda _, a: typed, lambda _, a, b: typed, lambda _, a, b, c: typed)
    return intrinsic(by_count[len(signature.args) - 1])


def _address(builder: ir.IRBuilder, array: ir.Value, at: ir.Value) -> ir.Value:
    return builder.bitcast(builder.gep(array, [at]), _VECTOR.as_pointer())


def _repeated(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


def _where(builder: ir.IRBuilder, relation: str, lane: ir.Value) -> ir.Value:
    numbers = ir.VectorType(ir.IntType(64), WIDTH)(list(range(WIDTH)))
    return builder.icmp_signed(relation, numbers, _repeated(builder, lane))


def _load(builder: ir.IRBuilder, array: ir.Value, at: ir.Value) -> ir.Value:
    return builder.load(_address(builder, array, at), align=8)


def _store(builder: ir.IRBuilder, array: ir.Value, at: ir.Value, lanes: ir.Value) -> None:
    builder.store(lanes, _address(builder, array, at), align=8)


def _prefetch(builder: ir.IRBuilder, array: ir.Value, at: ir.Value) -> None:
    byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
    prefetch = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
    # For reading, into every level of the data cache.
    builder.call(prefetch, [builder.bitcast(builder.gep(array, [at]), byte), *map(word, (0, 3, 1))])


def _spread(builder: ir.IRBuilder, array: ir.Value, at: ir.Value) -> ir.Value:
    return _repeated(builder, builder.load(builder.gep(array, [at])))


def _plus(builder: ir.IRBuilder, start: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fadd(start, builder.fmul(a, b, flags=_FAST), flags=_FAST)


def _minus(builder: ir.IRBuilder, start: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fsub(start, builder.fmul(a, b, flags=_FAST), flags=_FAST)


def _from_lane(builder: ir.IRBuilder, lanes: ir.Value, lane: ir.Value) -> ir.Value:
    return builder.select(_where(builder, ">=", lane), lanes, _VECTOR([0.0] * WIDTH))


def _with_lane(builder: ir.IRBuilder, lanes: ir.Value, lane: ir.Value, new: ir.Value) -> ir.Value:
    return builder.select(_where(builder, "==", lane), _repeated(builder, new), lanes)


_PRODUCT_ADDED = _LANES(_LANES, _LANES, _LANES)
# array[at : at + 4], and the assignment to it.
load = cast(Callable[[Floats, int], Lanes], _instruction(_load, _LANES(_ARRAY, _PLACE)))
store = cast(
    Callable[[Floats, int, Lanes], None], _instruction(_store, types.void(_ARRAY, _PLACE, _LANES))
)
# Asks for array[at] ahead of its use. The place need not exist.
prefetch = cast(Callable[[Floats, int], None], _instruction(_prefetch, types.void(_ARRAY, _PLACE)))
# A number, or array[at], in every lane.
repeated = cast(Callable[[float], Lanes], _instruction(_repeated, _LANES(_NUMBER)))
spread = cast(Callable[[Floats, int], Lanes], _instruction(_spread, _LANES(_ARRAY, _PLACE)))
# a * b, start + a * b and start - a * b.
times = cast(
    Callable[[Lanes, Lanes], Lanes], _instruction(ir.IRBuilder.fmul, _LANES(_LANES, _LANES))
)
plus = cast(Callable[[Lanes, Lanes, Lanes], Lanes], _instruction(_plus, _PRODUCT_ADDED))
minus = cast(Callable[[Lanes, Lanes, Lanes], Lanes], _instruction(_minus, _PRODUCT_ADDED))
# One lane's number, the lanes with one replaced, and the lanes with 0 in those before one.
lane_of = cast(
    Callable[[Lanes, int], float],
    _instruction(ir.IRBuilder.extract_element, _NUMBER(_LANES, _PLACE)),
)
with_lane = cast(
    Callable[[Lanes, int, float], Lanes], _instruction(_with_lane, _LANES(_LANES, _PLACE, _NUMBER))
)
from_lane = cast(Callable[[Lanes, int], Lanes], _instruction(_from_lane, _LANES(_LANES, _PLACE)))
