"""A numba type that holds one number for each of WIDTH candidates.

Arithmetic on it compiles to vector instructions, so the kernel reads like a scalar power flow and
solves WIDTH at once. LLVM splits the vector to fit whatever the processor has. Plain loops over
candidates cannot promise that: numba vectorises short ones poorly or not at all.

A comparison gives 1.0 or 0.0 in each lane. No operation but `any_lane` mixes lanes.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from opfdash.powerflow import WIDTH

Lanes = Any  # exists only inside compiled code
_F = TypeVar("_F", bound=Callable[..., Any])
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZERO = ir.Constant(_VECTOR, [0.0] * WIDTH)
_FUSED = ("contract",)  # allows fused multiply-add, and nothing that would mishandle NaN

# Kernels allocate nothing, so they need no reference counting; division by zero gives inf or NaN.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: _F) -> _F:
    """Compile a function that only other compiled functions call."""
    return cast(_F, njit(no_cpython_wrapper=True, **OPTIONS)(function))


def inlined(function: _F) -> _F:
    """As `compiled`, for a small helper that must leave no call behind."""
    return cast(_F, njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)(function))


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


_LANES = LanesType()


def _vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value itself, or a scalar repeated in every lane."""
    if kind == _LANES:
        return value
    index = ir.IntType(32)
    first = builder.insert_element(_ZERO, context.cast(builder, value, kind, types.float64), index(0))
    return builder.shuffle_vector(first, _ZERO, ir.Constant(ir.VectorType(index, WIDTH), [0] * WIDTH))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_vector(context, builder, kind, value) for kind, value in pairs))

    return generate


def _unary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    return intrinsic(lambda typing, a: (result(a), _lanewise(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a, b: (_LANES(a, b), _lanewise(emit)))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, [a])

    return emit


def _true(builder: Any, mask: Any) -> Any:
    return builder.fcmp_ordered("!=", mask, _ZERO)


def _any(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(_true(builder, mask), bits), bits(0))


def _define(symbol: Any, emit: Callable[..., Any]) -> None:
    apply = _binary(emit)

    def choose(a, b):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda a, b: apply(a, b)) if _LANES in (a, b) else None

    overload(symbol, jit_options={"forceinline": True, **OPTIONS})(choose)


for _name, _symbols in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul,),
    "fdiv": (operator.truediv,),
}.items():
    for _symbol in _symbols:
        _define(_symbol, lambda builder, a, b, name=_name: getattr(builder, name)(a, b, flags=_FUSED))
for _sign, _symbol in {"<": operator.lt, ">": operator.gt}.items():
    _define(
        _symbol, lambda builder, a, b, sign=_sign: builder.uitofp(builder.fcmp_ordered(sign, a, b), _VECTOR)
    )

spread = _unary(lambda builder, a: a)
negative = _unary(lambda builder, a: builder.fneg(a))
sqrt = _unary(_llvm("sqrt"))
magnitude = _unary(_llvm("fabs"))
any_lane = _unary(_any, types.boolean)
# Both return `a` if either is NaN.
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
where: Any = intrinsic(
    lambda typing, mask, a, b: (
        _LANES(mask, a, b),
        _lanewise(lambda builder, mask, a, b: builder.select(_true(builder, mask), a, b)),
    )
)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(row, row.type(WIDTH))])
    return builder.bitcast(start, _VECTOR.as_pointer())


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8, typ=_VECTOR)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    value = _vector(context, builder, signature.args[2], values[2])
    builder.store(value, _address(context, builder, signature, values), align=8)


# Read and write one row of a C-contiguous float64 array of shape (rows, WIDTH). No bounds check.
get: Any = intrinsic(lambda typing, array, row: (_LANES(array, row), _load))
put: Any = intrinsic(lambda typing, array, row, value: (types.void(array, row, value), _store))


@inlined
def add(array: Any, row: int, value: Lanes) -> None:
    put(array, row, get(array, row) + value)
