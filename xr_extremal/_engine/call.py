"""Read a call's arguments, so that each is checked, recorded, and never silently ignored."""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from .._arrays import Floats
from .._checks import MAX_LIST, choice, is_list, one_or_more
from .._stats.layout import Layout
from .._time.align import follow_record, time_like_dims
from .._time.find import holds_times
from .._time.layout import start_dates
from .._types import AnyData
from .arguments import DECLARED, GAPS, POOL, TAIL, Argument, Kind, RowArgument, Rule
from .coverage import Unused, require_cover
from .fields import SLOT, Field
from .outputs import DataUnits, Output
from .pooling import axis_of_pool, check_length, pooled_dims
from .units import Conversion, find_conversion, in_units_of, with_units_attribute
from .values import holds_numbers, plain
from .variables import series_of
from .watches import Watch, watch_conversion

_Value = TypeVar("_Value")
Setting = bool | int | float | str | list[float]


def real_numbers(name: str, given: xr.DataArray) -> xr.DataArray:
    if not holds_numbers(given.dtype):
        raise TypeError(f"{name} must hold real numbers, not {given.dtype}.")
    return plain(given)


class Call:
    """One call's time axis, and what the arguments read so far mean for the result."""

    def __init__(self, function: str, keywords: Mapping[str, Any], only: str | None = None) -> None:
        """Among the ``keywords``, None means that an argument was left out."""
        data, dim = keywords["data"], keywords.get("dim")
        if not isinstance(data, xr.DataArray | xr.Dataset):
            raise TypeError(
                f"{function} needs an xarray DataArray or Dataset, not {type(data).__name__}. Wrap "
                'the values, as in xarray.DataArray(values, dims="time").'
            )
        self.function = function
        self.data: AnyData = data
        self.only = only  # the one variable that is wanted, if not all are
        self.settings: dict[str, Setting] = {}  # become attrs
        self.lists: dict[str, list[float]] = {}  # by RowArgument; all is redone for each value
        self.fields: list[Field] = []
        self.coords: dict[str, tuple[Any, Output]] = {}  # new ones: a list, or a scalar
        self.notes: list[str] = []
        self.sign = 1.0
        self._keywords = dict(keywords)
        self._used = {"data", "dim"}
        self._levels: list[tuple[str, xr.DataArray]] = []  # with units, outside the fields
        self._watches: list[Watch] = []
        self.pool = pooled_dims(data, self.given(POOL), dim)
        self.axis = axis_of_pool(data, self.pool, dim, self.read(GAPS))
        self.settings["time_dimension"] = str(self.axis.dim)

    @cached_property
    def layout(self) -> Layout:
        layout = self.axis.layout().pooled(tuple(self.data.sizes[dim] for dim in self.pool))
        starts = start_dates(self.data, self.pool) if self.axis.clock is None else None
        return layout if starts is None else layout._replace(start_months=starts.month)

    @property
    def cell_dims(self) -> set[Hashable]:
        return set(self.data.dims) - {self.axis.dim, *self.pool}

    @property
    def is_lazy(self) -> bool:
        arrays = (*series_of(self.data, self.axis.dim).values(), *(f.values for f in self.fields))
        return any(array.chunks is not None for array in arrays)

    @property
    def tail(self) -> str:
        return "upper" if self.sign > 0 else "lower"

    def given(self, argument: Argument[Any]) -> Any:
        """A look at what the caller gave, or None. This does not count as using it."""
        return self._keywords.get(argument.name)

    def has(self, *arguments: Argument[Any]) -> bool:
        """Whether the caller gave any of these."""
        return any(self.given(argument) is not None for argument in arguments)

    def use(self, argument: Argument[Any]) -> Any:
        """What the caller gave, or else the default, for a reader that checks it by itself."""
        self._used.add(argument.name)
        return self.given(argument) if self.has(argument) else argument.default

    def record(self, argument: Argument[Any], value: Any) -> None:
        """Note how an argument was understood, for the result's attributes."""
        self._used.add(argument.name)
        self.settings[argument.name] = value

    def read(self, argument: Argument[_Value], default: Any = None) -> _Value:
        """Check and record an argument. ``default`` replaces the declared one."""
        given = self.use(argument) if self.has(argument) or default is None else default
        value = argument.check(argument.name, given)
        self.record(argument, value)
        return value

    def choose(self, argument: Argument[Any], *choices: str) -> str:
        """Read an argument whose choices depend on the call. The first is the default."""
        given = self.given(argument) if self.has(argument) else choices[0]
        self.record(argument, choice(argument.name, given, choices))
        return given

    def option(self, argument: Argument[bool]) -> bool:
        """Read a switch that is off by default, and recorded only if it is on."""
        return argument.check(argument.name, self.use(argument)) and self.read(argument)

    def read_tail(self) -> None:
        self.sign = 1.0 if self.read(TAIL) == "upper" else -1.0

    def read_pool(self) -> None:
        """Allow pooling, and record what is pooled and how long a step is."""
        if self.pool:
            self.record(POOL, " ".join(map(str, self.pool)))
        if self.axis.step is not None:
            self.settings["time_step"] = float(f"{self.axis.step:.6g}")

    def in_data_units(self, name: str, given: xr.DataArray) -> xr.Variable:
        first, *others = (
            in_units_of(series, name, given)
            for series in series_of(self.data, self.axis.dim).values()
        )
        if not all(first.equals(other) for other in others):
            raise ValueError(f"{name} has units, but the variables differ in theirs. Select one.")
        self._levels.append((name, given))
        return first

    def each_in_data_units(self, name: str, given: object) -> Any:
        """Levels may each bring their own units."""
        given = with_units_attribute(given)
        if isinstance(given, xr.DataArray):
            return self.in_data_units(name, given)
        if isinstance(given, list | tuple) and len(given) <= MAX_LIST:
            return [self.each_in_data_units(name, one) for one in given]
        return given

    def watches_for(self, data: xr.DataArray) -> list[Watch]:
        """What to look out for in the values of one variable."""
        levels = [(one.name, one.values) for one in self.fields if one.kind is Kind.LEVEL]
        watches = list(self._watches)
        for name, given in dict(self._levels + levels).items():
            if (conversion := find_conversion(data, name, given)) != Conversion():
                converted = conversion.apply(given.variable)
                watches.append(watch_conversion(data, name, given, converted, self.sign))
        return watches

    def fields_for(self, data: xr.DataArray) -> list[Field]:
        """The arguments that are DataArrays, on the grid of one variable and in its units."""
        check_length(data, self.axis.dim, sum(SLOT in field.values.dims for field in self.fields))
        for field in self.fields:
            try:
                xr.align(data, field.values, join="exact", copy=False)
            except ValueError as error:
                raise ValueError(
                    f"{field.name} is not on the data's grid. Match it with sel or reindex_like. "
                    f"({error})"
                ) from None
        return [
            field._replace(values=xr.DataArray(in_units_of(data, field.name, field.values)))
            if field.kind is Kind.LEVEL
            else field
            for field in self.fields
        ]

    def sweep(
        self, argument: RowArgument, given: object, check: Callable[[str, Any], float] | None = None
    ) -> None:
        """Take a number, or a list that becomes a dimension. ``check`` replaces the usual one."""
        name = argument.name
        given = self.each_in_data_units(name, given) if argument.kind is Kind.LEVEL else given
        values = self.lists[name] = one_or_more(name, given, check or argument.check)
        self.use(argument)
        if is_list(given):
            self.coords[name] = (values, argument.output)
        else:
            self.record(argument, values[0])

    def per_cell(
        self,
        argument: RowArgument,
        given: xr.DataArray,
        check: Callable[[str, Any], float] | None = None,
        rule: Rule | None = None,
    ) -> None:
        """Take a DataArray with a value for each cell. NaN marks a cell to leave out.

        Values in memory are checked now. Lazy ones that break the rule count as missing.
        """
        name, check, rule = argument.name, check or argument.check, rule or argument.rule
        given = self._without_single_date(real_numbers(name, given))
        if whole := [dim for dim in given.dims if dim in (self.axis.dim, *self.pool)]:
            raise ValueError(
                f"{name} cannot vary along the time dimension or a pooled one, here {whole[0]!r}. "
                "Give one value for each cell."
            )
        if days := [
            d for d, n in given.sizes.items() if n in (365, 366) and d not in self.data.dims
        ]:
            self.notes.append(
                f"{name} has {given.sizes[days[0]]} values along {days[0]!r}, and each is tried on "
                "the whole record. If they are the days of a year, rename that to 'dayofyear'."
            )
        if given.chunks is None:
            values = given.values[np.isfinite(given.values)].astype(np.float64)
            for value in values[~rule(values)][:1]:
                check(name, value.item())
        self.fields.append(Field(name, given, argument.kind, is_valid=rule))
        self.record(argument, "per cell")

    def along_record(
        self,
        name: str,
        given: xr.DataArray,
        kind: Kind,
        first_month: int = 0,
        holder: xr.Dataset | None = None,
        unused: Unused | None = None,
    ) -> None:
        """Take a DataArray that varies in time or from series to series, and perhaps by cell.

        Yearly blocks begin in ``first_month``, ``holder`` has the array's bounds, and it need not
        cover the steps that are ``unused``.
        """
        values = self._without_single_date(real_numbers(name, given))
        dims = time_like_dims(values, self.axis, self.cell_dims | set(self.pool))
        slots = np.zeros(self.axis.size, np.int64)
        if dims:
            values, slots, notes = follow_record(
                name, values, dims, SLOT, self.axis, first_month, holder, kind is Kind.LEVEL
            )
            self.notes += notes
        else:
            values = values.expand_dims(SLOT)
        if (uncovered := slots < 0).any():
            values = values.pad({SLOT: (0, 1)}, keep_attrs=True)  # so that the slot -1 is NaN
        if kind is Kind.COVARIATE and values.chunks is None and values.ndim == 1:
            uncovered = ~np.isfinite(values.values)[slots]
        series = series_of(self.data, self.axis.dim).values()
        self._watches += require_cover(name, uncovered, self.axis, series, unused)
        self.fields.append(Field(name, values, kind, slots))

    def follows_record(self, given: xr.DataArray) -> bool:
        given = self._without_single_date(given)
        pooled = set(self.pool) & set(given.dims)
        return bool(pooled or time_like_dims(given, self.axis, self.cell_dims))

    def _without_single_date(self, given: xr.DataArray) -> xr.DataArray:
        """CDO keeps one stamp on a statistic of the whole record."""
        own = [dim for dim in given.dims if dim not in (*self.cell_dims, *self.pool)]
        return given.squeeze(
            [d for d in own if given.sizes[d] == 1 and holds_times(given[d])], True
        )

    def coordinate(self, argument: Argument[float], given: object, output: Output) -> Floats:
        """Take the values along the dimension of ``output``, which only some variables have."""
        if output.units is DataUnits.LEVEL:
            given = self.each_in_data_units(argument.name, given)
        values = one_or_more(argument.name, given, argument.check)
        self.coords[output.dims[0]] = (values if is_list(given) else values[0], output)
        self.use(argument)
        return np.array(values)

    def note_wrong_tail(self, name: str, probabilities: list[float] | Floats) -> None:
        if any(self.sign * (q - 0.5) < 0 for q in probabilities):
            tail, example = ("upper", 0.99) if self.sign > 0 else ("lower", 0.01)
            self.notes.append(
                f"{name} is P(X <= x), so some of its values lie outside the {tail} tail that is "
                f"analysed. Use values such as {example}, or change tail."
            )

    def refuse_unused(self, context: str) -> None:
        unused = [
            name
            for name, value in self._keywords.items()
            if name not in self._used and not _is_left_out(name, value)
        ]
        if unused:
            verb = "does" if len(unused) == 1 else "do"
            raise ValueError(
                f"{' and '.join(unused)} {verb} not apply to {context}. Leave that out of the call."
            )


def _is_left_out(name: str, value: object) -> bool:
    off = isinstance(value, bool | np.bool_) and not value
    return value is None or (off and DECLARED[name].off_applies_anywhere)
