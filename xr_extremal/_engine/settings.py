"""Read an argument that is a list, has a value for each cell, or follows the record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._checks import MAX_LIST, is_list, one_or_more
from .._time.align import follow_record, time_like_dims
from .._time.axis import TimeAxis
from .._time.find import holds_times
from .arguments import Argument, Kind, RowArgument, Validity
from .call import Call
from .coverage import Unused, require_cover
from .fields import SLOT, Field
from .options import Coordinate, Setting
from .outputs import DataUnits, Output
from .units import in_units_of, with_units_attribute
from .values import conversion_advice, holds_numbers, plain

Check = Callable[[str, Any], float]


@dataclass(frozen=True, kw_only=True)
class Values(Setting):
    """The numbers of one argument."""

    listed: Sequence[float] = ()  # none if they are in an array

    @property
    def varies_in_time(self) -> bool:
        return any(array.slot_of_step is not None for array in self.arrays)


def real_numbers(name: str, given: xr.DataArray) -> xr.DataArray:
    if not holds_numbers(given.dtype):
        advice = conversion_advice(given.dtype)
        raise TypeError(f"{name} must hold real numbers, not {given.dtype}. {advice}")
    return plain(given)


def in_data_units(name: str, given: Any, call: Call) -> tuple[Any, dict[str, xr.DataArray]]:
    """Levels may each bring their own units. Also returns one that did, to watch its conversion."""
    given = with_units_attribute(given)
    if isinstance(given, xr.DataArray):
        first, *others = (in_units_of(series, name, given) for series in call.series.values())
        if not all(first.equals(other) for other in others):
            raise ValueError(f"{name} has units, but the variables differ in theirs. Select one.")
        return first, {name: given}
    if isinstance(given, list | tuple) and len(given) <= MAX_LIST:
        each = [in_data_units(name, one, call) for one in given]
        return [level for level, _ in each], {k: v for _, own in each for k, v in own.items()}
    return given, {}


def sweep(argument: RowArgument, given: object, call: Call, check: Check | None = None) -> Values:
    """Take a number, or a list that becomes a dimension. ``check`` replaces the usual one."""
    name, notes = argument.name, _listed_cells_notes(argument.name, given, call)
    given, converted = (
        in_data_units(name, given, call) if argument.kind is Kind.LEVEL else (given, {})
    )
    values = one_or_more(name, given, check or argument.check)
    return Values(
        listed=values,
        attribute=None if is_list(given) else values[0],
        sweeps={argument: values},
        coords={name: Coordinate(values, argument.output)} if is_list(given) else {},
        converted=converted,
        notes=notes,
    )


def coordinate(argument: Argument[float], given: object, call: Call, output: Output) -> Values:
    """Take the values along the dimension of ``output``, which only some variables have."""
    name, notes = argument.name, _listed_cells_notes(argument.name, given, call)
    given, converted = (
        in_data_units(name, given, call) if output.units is DataUnits.LEVEL else (given, {})
    )
    values = one_or_more(name, given, argument.check)
    coords = {output.dims[0]: Coordinate(values if is_list(given) else values[0], output)}
    return Values(listed=values, coords=coords, converted=converted, notes=notes)


def _listed_cells_notes(name: str, given: object, call: Call) -> tuple[str, ...]:
    if not isinstance(given, xr.DataArray) or not call.cell_dims & set(given.dims):
        return ()
    return (
        f"{name} lies along {given.dims[0]!r}, but it cannot differ by cell, so each of its values "
        "is tried on every cell. Select each cell's own from the result, or give a plain list.",
    )


def per_cell(
    argument: RowArgument,
    given: xr.DataArray,
    call: Call,
    check: Check | None = None,
    is_valid: Validity | None = None,
) -> Values:
    """Take a DataArray with a value for each cell. NaN marks a cell to leave out.

    Values in memory are checked now. Lazy ones that are not valid count as missing.
    """
    name, check, is_valid = argument.name, check or argument.check, is_valid or argument.is_valid
    given = _without_single_date(real_numbers(name, given), call)
    if whole := [dim for dim in given.dims if dim in (call.axis.dim, *call.pool)]:
        raise ValueError(
            f"{name} cannot vary along the time dimension or a pooled one, here {whole[0]!r}. "
            "Give one value for each cell."
        )
    notes = tuple(
        f"{name} has {size} values along {dim!r}, and each is tried on the whole record. If they "
        "are the days of a year, rename that to 'dayofyear'."
        for dim, size in given.sizes.items()
        if size in (365, 366) and dim not in call.data.dims
    )
    if given.chunks is None:
        values = given.values[np.isfinite(given.values)].astype(np.float64)
        if (invalid := values[~is_valid(values)]).size:
            check(name, invalid[0].item())
    array = Field(name, given, argument.kind, is_valid=is_valid)
    return Values(attribute="per cell", arrays=(array,), notes=notes)


def number_or_map(argument: RowArgument, given: object, call: Call) -> Values:
    """A number, a list, or a DataArray with a value for each cell."""
    if isinstance(given, xr.DataArray):
        return per_cell(argument, given, call)
    return sweep(argument, given, call)


def level_setting(argument: RowArgument, given: object, call: Call) -> Values:
    """A level in the data's units, which may also vary along the record."""
    given = with_units_attribute(given)
    if isinstance(given, xr.DataArray) and _follows_record(given, call):
        return along_record(argument.name, given, argument.kind, call)
    return number_or_map(argument, given, call)


def along_record(
    name: str,
    given: xr.DataArray,
    kind: Kind,
    call: Call,
    first_month: int = 0,
    holder: xr.Dataset | None = None,
    unused: Unused | None = None,
) -> Values:
    """Take a DataArray that varies in time or from series to series, and perhaps by cell.

    Yearly blocks begin in ``first_month``, ``holder`` has the array's bounds, and it need not
    cover the steps that are ``unused``.
    """
    values = _without_single_date(real_numbers(name, given), call)
    if dims := time_like_dims(values, call.axis, call.cell_dims | set(call.pool)):
        values, slots, notes = follow_record(
            name, values, dims, SLOT, _as_labelled(call), first_month, holder, kind is Kind.LEVEL
        )
    else:
        values, slots, notes = values.expand_dims(SLOT), np.zeros(call.axis.size, np.int64), ()
    if (uncovered := slots < 0).any():
        values = values.pad({SLOT: (0, 1)}, keep_attrs=True)  # so that the slot -1 is NaN
    if kind is Kind.COVARIATE and values.chunks is None and values.ndim == 1:
        uncovered = ~np.isfinite(values.values)[slots]
    return Values(
        attribute="varying along the record",
        arrays=(Field(name, values, kind, slots),),
        notes=notes,
        watches=tuple(require_cover(name, uncovered, call.axis, call.series.values(), unused)),
    )


def _as_labelled(call: Call) -> TimeAxis:
    """Years without numbers match another array by position, whatever its own years are."""
    axis = call.axis
    if axis.coord is None or axis.coord.name in call.data.coords:
        return axis
    return TimeAxis(axis.dim, axis.edges, np.arange(axis.size, dtype=np.float64))


def wrong_tail_notes(name: str, probabilities: Sequence[float], call: Call) -> tuple[str, ...]:
    if all(call.sign * (q - 0.5) >= 0 for q in probabilities):
        return ()
    example = 0.99 if call.tail == "upper" else 0.01
    return (
        f"{name} is P(X <= x), so some of its values lie outside the {call.tail} tail that is "
        f"analysed. Use values such as {example}, or change tail.",
    )


def _follows_record(given: xr.DataArray, call: Call) -> bool:
    given = _without_single_date(given, call)
    pooled = set(call.pool) & set(given.dims)
    return bool(pooled or time_like_dims(given, call.axis, call.cell_dims))


def _without_single_date(given: xr.DataArray, call: Call) -> xr.DataArray:
    """CDO keeps one stamp on a statistic of the whole record."""
    own = [dim for dim in given.dims if dim not in (*call.cell_dims, *call.pool)]
    return given.squeeze([d for d in own if given.sizes[d] == 1 and holds_times(given[d])], True)
