"""Eight numbers at a time, for loops that the compiler cannot put on the vector units by itself.

Uncompiled, a vector is a NumPy array, and each function's body says what it means. Compiled, it is
one of LLVM's portable vectors, so every processor adds in the same order. Vectors hold floats or
unsigned integers, and take ``+``, ``-`` and ``*`` with a vector or a number on their right.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH, STRETCH = 8, 32
Vector = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INT32 = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, own: _VectorType) -> None:
        element = manager.lookup(own.dtype).get_value_type()
        super().__init__(manager, own, ir.VectorType(element, WIDTH))


class _Call:
    """One call that is being compiled, and the instructions that it can become."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.kinds, self.values = signature.args, values
        self.dtype = getattr(self.kinds[0], "dtype", self.kinds[0])

    def number(self, i: int, dtype: Any) -> Any:
        return self.context.cast(self.builder, self.values[i], self.kinds[i], dtype)

    def vector(self, i: int) -> Any:
        """An argument as a vector of the first one's element type."""
        wanted = self.context.get_value_type(_VectorType(self.dtype))
        if not isinstance(self.kinds[i], _VectorType):
            one = self.builder.insert_element(wanted(None), self.number(i, self.dtype), _INT32(0))
            return self.shuffle(one, one, [0] * WIDTH)
        if self.kinds[i].dtype == self.dtype:
            return self.values[i]
        return self.builder.fpext(self.values[i], wanted)

    def shuffle(self, a: Any, b: Any, lanes: list[int]) -> Any:
        return self.builder.shuffle_vector(a, b, ir.VectorType(_INT32, WIDTH)(lanes))

    def address(self, width: int = WIDTH, checked: bool = True) -> Any:
        """For arguments that start with an array and an index."""
        if (self.kinds[0].ndim, self.kinds[0].layout) != (1, "C"):
            raise TypeError(f"Vectors need a flat, contiguous array, not {self.kinds[0]}.")
        array = self.context.make_array(self.kinds[0])(self.context, self.builder, self.values[0])
        first = self.number(1, types.intp)
        if checked and self.context.enable_boundscheck:
            for end in (first, self.builder.add(first, first.type(width - 1))):
                cgutils.do_boundscheck(self.context, self.builder, end, array.nitems)
        vector = ir.VectorType(self.context.get_value_type(self.dtype), width)
        return self.builder.bitcast(self.builder.gep(array.data, [first]), vector.as_pointer())

    def arithmetic(self, name: str) -> Any:
        prefix = "f" if isinstance(self.dtype, types.Float) else ""
        return getattr(self.builder, prefix + name)(self.vector(0), self.vector(1))

    def holds(self, relation: str, a: Any, b: Any) -> Any:
        """True also where either is NaN."""
        builder, real = self.builder, isinstance(self.dtype, types.Float)
        return (builder.fcmp_unordered if real else builder.icmp_unsigned)(relation, a, b)

    def bits(self, relation: str) -> Any:
        lanes = self.holds(relation, self.vector(0), self.vector(1))
        return self.builder.zext(self.builder.bitcast(lanes, ir.IntType(WIDTH)), ir.IntType(64))

    def larger(self) -> Any:
        a, b = self.vector(0), self.vector(1)
        return self.builder.select(self.holds("<=", a, b), b, a)

    def slide(self) -> Any:
        first = WIDTH - self.kinds[2].literal_value
        return self.shuffle(self.vector(0), self.vector(1), list(range(first, first + WIDTH)))

    def interleave(self) -> Any:
        lanes = [i // 2 + i % 2 * WIDTH for i in range(2 * WIDTH)]
        halves = [
            self.shuffle(self.vector(0), self.vector(1), lanes[i : i + WIDTH]) for i in (0, WIDTH)
        ]
        return cgutils.pack_array(self.builder, halves)

    def store(self) -> Any:
        self.builder.store(self.vector(2), self.address(), align=1)
        return self.context.get_dummy_value()

    def count_in(self) -> Any:
        builder, address = self.builder, self.address(STRETCH)
        bits = builder.bitcast(self.number(2, types.uint32), ir.VectorType(ir.IntType(1), STRETCH))
        counts = builder.load(address, align=1)
        builder.store(builder.add(counts, builder.zext(bits, counts.type)), address, align=1)
        return self.context.get_dummy_value()

    def prefetch(self) -> Any:
        address = self.builder.bitcast(self.address(checked=False), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0i8")
        to_read, into_second_level, data = _INT32(0), _INT32(2), _INT32(1)
        self.builder.call(function, [address, to_read, into_second_level, data])
        return self.context.get_dummy_value()


def _compiles_to(
    result: Callable[..., Any], emit: Callable[[_Call], Any], first: Any = _VectorType
) -> Callable[[_Function], _Function]:
    """``result`` maps the arguments' types to that of the result."""

    def register(function: _Function) -> _Function:
        type_callable(function)(lambda context: result)
        lower = lower_builtin(function, first, types.VarArg(types.Any))
        lower(lambda *call: emit(_Call(*call)))
        return function

    return register


def _like_first(a: Any, b: Any) -> Any:
    return a if isinstance(a, _VectorType) else None


for _name in ("add", "sub", "mul"):
    _compiles_to(_like_first, operator.methodcaller("arithmetic", _name))(getattr(operator, _name))


@_compiles_to(
    lambda values, first: _VectorType(values.dtype),
    lambda call: call.builder.load(call.address(), align=1),
    types.Array,
)
def load(values: NDArray[Any], first: int) -> Vector:
    return values[first : first + WIDTH].copy()


@_compiles_to(lambda values, first, vector: types.none, _Call.store, types.Array)
def store(values: NDArray[Any], first: int, vector: Vector) -> None:
    """The types must agree, except that float32 may go into float64."""
    values[first : first + WIDTH] = vector


@_compiles_to(lambda counts, first, bits: types.none, _Call.count_in, types.Array)
def count_in(counts: NDArray[Any], first: int, bits: int) -> None:
    """Add 1 to each of a stretch of integers whose bit is set."""
    counts[first : first + STRETCH] += (bits >> np.arange(STRETCH) & 1).astype(counts.dtype)


@_compiles_to(lambda values, position: types.none, _Call.prefetch, types.Array)
def prefetch(values: NDArray[Any], position: int) -> None:
    """Start to bring a value into the cache. A position outside the array does no harm."""


@_compiles_to(lambda number: _VectorType(number), lambda call: call.vector(0), types.Number)
def filled(number: float) -> Vector:
    return np.full(WIDTH, number)


@_compiles_to(lambda a, b: types.int64, lambda call: call.bits(">="))
def bits_not_below(a: Vector, b: Vector | float) -> int:
    """One bit for each lane, from the lowest. NaN is not below anything."""
    return int(np.packbits(~(a < b), bitorder="little")[0])


@_compiles_to(lambda a, b: types.int64, lambda call: call.bits("!="))
def bits_unequal(a: Vector, b: Vector | float) -> int:
    return int(np.packbits(a != b, bitorder="little")[0])


@_compiles_to(_like_first, _Call.larger)
def larger(a: Vector, b: Vector) -> Vector:
    """A NaN in ``a`` is passed over."""
    return np.where(a > b, a, b)


@_compiles_to(lambda a, b, by: a if isinstance(by, types.IntegerLiteral) else None, _Call.slide)
def slide(earlier: Vector, later: Vector, by: int) -> Vector:
    """The vector that starts a constant number of lanes before the later of two neighbours."""
    return np.concatenate([earlier[WIDTH - by :], later[: WIDTH - by]])


@_compiles_to(
    lambda vector: vector.dtype,
    lambda call: call.builder.extract_element(call.values[0], _INT32(WIDTH - 1)),
)
def last(vector: Vector) -> float:
    return vector[-1]


@_compiles_to(lambda a, b: types.UniTuple(a, 2), _Call.interleave)
def interleave(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """The two halves of a[0], b[0], a[1], b[1] and so on."""
    both = np.column_stack([a, b]).ravel()
    return both[:WIDTH], both[WIDTH:]
