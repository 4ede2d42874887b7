"""Read a call's arguments, so that each is checked, recorded, and never silently ignored."""

import dataclasses
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from .._checks import boolean, choice, is_list, one_or_more, probability, whole_number
from .._kernels.samples.layout import Layout
from .._kernels.util.jit import Floats
from .._time.align import follow_record, require_cover, time_like_dims
from .._types import AnyData, Boolean, Dimensions, Gaps, Integer, Real, Tail
from .fields import SLOT, Field, Rule
from .outputs import Output
from .pooling import axis_of_pool, pooled_dims
from .units import in_units_of
from .values import holds_numbers, plain
from .variables import series_of

_Value = TypeVar("_Value")
Setting = bool | int | float | str | list[float]


@dataclass(frozen=True, kw_only=True)
class SeriesArguments:
    """What every function takes. In these classes None means that an argument was left out."""

    data: AnyData
    tail: Tail | None = None
    dim: Hashable | None = None
    gaps: Gaps | None = None
    pool: Dimensions | None = None


def real_numbers(name: str, given: xr.DataArray) -> xr.DataArray:
    if not holds_numbers(given.dtype):
        raise TypeError(f"{name} must hold real numbers, not {given.dtype}.")
    return plain(given)


class Call:
    """One call's time axis, and what the arguments read so far mean for the result."""

    def __init__(self, function: str, arguments: SeriesArguments, only: str | None = None) -> None:
        data = arguments.data
        if not isinstance(data, xr.DataArray | xr.Dataset):
            raise TypeError(
                f"{function} needs an xarray DataArray or Dataset, not {type(data).__name__}. Wrap "
                'the values, as in xarray.DataArray(values, dims="time").'
            )
        self.function, self.data = function, data
        self.only = only  # the one variable that is wanted, if not all are
        self.settings: dict[str, Setting] = {}  # become attrs
        self.lists: dict[str, list[float]] = {}  # by Spec field; all is redone for each value
        self.fields: list[Field] = []
        self.coords: dict[str, tuple[Any, Output]] = {}  # new ones: a list, or a scalar
        self.notes: list[str] = []
        self.sign = 1.0
        self.pool = pooled_dims(data, arguments.pool, arguments.dim)
        self._arguments = arguments
        self._used = {"data", "dim"}
        gaps = self.choose("gaps", arguments.gaps, "split", "ignore")
        self.axis = axis_of_pool(data, self.pool, arguments.dim, gaps)
        self.settings["time_dimension"] = str(self.axis.dim)

    @cached_property
    def layout(self) -> Layout:
        return self.axis.layout().pooled(tuple(self.data.sizes[dim] for dim in self.pool))

    @property
    def cell_dims(self) -> set[Hashable]:
        return set(self.data.dims) - {self.axis.dim, *self.pool}

    @property
    def is_lazy(self) -> bool:
        arrays = (*series_of(self.data, self.axis.dim).values(), *(f.values for f in self.fields))
        return any(array.chunks is not None for array in arrays)

    def use(self, *names: str) -> None:
        self._used.update(names)

    def take(
        self, name: str, given: object, default: object, check: Callable[[str, Any], _Value]
    ) -> _Value:
        value = check(name, default if given is None else given)
        self.settings[name] = value  # type: ignore[assignment]
        self.use(name)
        return value

    def choose(self, name: str, given: str | None, *choices: str) -> str:
        """Take one of the choices, by default the first."""
        return self.take(name, given, choices[0], lambda name, value: choice(name, value, choices))

    def switch(self, name: str, given: Boolean | None, default: bool) -> bool:
        return self.take(name, given, default, boolean)

    def option(self, name: str, given: Boolean | None) -> bool:
        """A switch that is off by default, and recorded only if it is on."""
        self.use(name)
        return given is not None and boolean(name, given) and self.switch(name, given, False)

    def integer(self, name: str, given: Integer | None, default: int, least: int, most: int) -> int:
        return self.take(name, given, default, lambda _, n: whole_number(name, n, least, most))

    def seed(self, given: Integer | None) -> int:
        return self.integer("seed", given, 0, 0, 2**63 - 1)

    def confidence(self, level: Real | None) -> float:
        return self.take("level", level, 0.95, probability)

    def read_tail(self) -> None:
        upper = self.choose("tail", self._arguments.tail, "upper", "lower") == "upper"
        self.sign = 1.0 if upper else -1.0

    def read_pool(self) -> None:
        """Allow pooling, and record what is pooled and how long a step is."""
        if self.pool:
            self.take("pool", " ".join(map(str, self.pool)), None, lambda _, names: names)
        if self.axis.step is not None:
            self.settings["time_step"] = float(f"{self.axis.step:.6g}")

    def in_data_units(self, name: str, given: xr.DataArray) -> xr.Variable:
        first, *others = (
            in_units_of(series, name, given)
            for series in series_of(self.data, self.axis.dim).values()
        )
        if not all(first.equals(other) for other in others):
            raise ValueError(f"{name} has units, but the variables differ in theirs. Select one.")
        return first

    def sweep(
        self, name: str, given: object, check: Callable[[str, Any], float], output: Output
    ) -> None:
        """Take a number, or a list that becomes a dimension, for the Spec field of that name."""
        values = self.lists[name] = one_or_more(name, given, check)
        self.use(name)
        if is_list(given):
            self.coords[name] = (values, output)
        else:
            self.settings[name] = values[0]

    def per_cell(
        self, name: str, given: xr.DataArray, check: Callable[[str, Any], float], rule: Rule
    ) -> None:
        """Take a DataArray for the Spec field of that name. NaN marks a cell to leave out.

        Values in memory are checked now. Lazy ones that break the rule count as missing.
        """
        given = real_numbers(name, given)
        if whole := [dim for dim in given.dims if dim in (self.axis.dim, *self.pool)]:
            raise ValueError(
                f"{name} cannot vary along the time dimension or a pooled one, here {whole[0]!r}. "
                "Give one value for each cell."
            )
        if given.chunks is None:
            values = given.values[np.isfinite(given.values)].astype(np.float64)
            for value in values[~rule(values)][:1]:
                check(name, value.item())
        self.fields.append(Field(name, given, is_valid=rule))
        self.settings[name] = "per cell"
        self.use(name)

    def along_record(
        self, name: str, given: xr.DataArray, first_month: int = 0, is_covariate: bool = False
    ) -> None:
        """Take a DataArray that varies in time or from series to series, and perhaps by cell."""
        values = real_numbers(name, given)
        dims = time_like_dims(values, self.axis, self.cell_dims | set(self.pool))
        if len(dims) > 1:
            raise ValueError(f"{name} varies along {dims}, but may follow the record by only one.")
        slots = np.zeros(self.axis.size, np.int64)
        if dims:
            values, slots = follow_record(name, values, dims[0], self.axis, first_month)
            values = values.drop_vars([c for c in values.coords if dims[0] in values[c].dims])
        values = values.rename({dims[0]: SLOT}) if dims else values.expand_dims(SLOT)
        if is_covariate and values.chunks is None and values.ndim == 1:
            require_cover(name, ~np.isfinite(values.values[slots]), self.axis)
        self.fields.append(Field(name, values, slots, is_covariate=is_covariate))

    def follows_record(self, given: xr.DataArray) -> bool:
        pooled = set(self.pool) & set(given.dims)
        return bool(pooled or time_like_dims(given, self.axis, self.cell_dims))

    def coordinate(
        self, name: str, given: object, check: Callable[[str, Any], float], output: Output
    ) -> Floats:
        """Take the values along the dimension of ``output``, which only some variables have."""
        values = one_or_more(name, given, check)
        self.coords[output.dims[0]] = (values if is_list(given) else values[0], output)
        self.use(name)
        return np.array(values)

    def note_wrong_tail(self, name: str, probabilities: list[float] | Floats) -> None:
        if any(self.sign * (q - 0.5) < 0 for q in probabilities):
            tail, example = ("upper", 0.99) if self.sign > 0 else ("lower", 0.01)
            self.notes.append(
                f"{name} is P(X <= x), so some of its values lie outside the {tail} tail that is "
                f"analysed. Use values such as {example}, or change tail."
            )

    def refuse_unused(self, context: str) -> None:
        names = (field.name for field in dataclasses.fields(self._arguments))
        unused = [
            name
            for name in names
            if name not in self._used and getattr(self._arguments, name) is not None
        ]
        if unused:
            verb = "does" if len(unused) == 1 else "do"
            raise ValueError(
                f"{' and '.join(unused)} {verb} not apply to {context}. Leave that out of the call."
            )
