"""Flags that a series brings along from the call that made it.

They are coordinates on its cells, one for each tail, so they are as lazy as the series and follow
it through selections and files. The series names its own in the CF attribute
``ancillary_variables``, since in a Dataset it also sees those of the other variables.

xarray treats them like any coordinate: it averages them, and lets one replace another of its name.
To notice that, the series and its flags each have a record in ``encoding`` of how they were made.
"""

import functools
import hashlib
import operator
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import xarray as xr

from .._flags import Flag
from .arguments import Kind
from .call import Call
from .fields import Field
from .variables import referenced

_SUFFIX = "_tail_flag"
#: NO_DATA marks a cell that stationarize itself emptied.
TRAVELLING = Flag.HEAVY_TIES | Flag.FEW_EXCEEDANCES | Flag.FEW_BLOCKS | Flag.NO_DATA
# Keys in ``encoding``.
_FINGERPRINTS, _VALUES, _MADE_WITH = "flag_fingerprints", "flag_values_set", "flags_made_with"
#: Attributes of a result of ``stationarize``.
LONGEST_BLOCK, RANKED_TOGETHER = "longest_block_in_days", "series_ranked_together"
BLOCK_DAYS, BLOCK_DAYS_PER_YEAR = 20, 3  # the longest block is the first plus the second each year
# The bias of ranking falls as 1 / years, and a pooled standard error as 1 / sqrt(series * years).
_MOST_SERIES_PER_YEAR = 0.25


def carrier_name(series: Hashable, tail: str) -> str:
    return f"{tail}{_SUFFIX}" if series is None else f"{series}_{tail}{_SUFFIX}"


def carriers(data: xr.DataArray) -> list[Hashable]:
    """All such coordinates, whichever variable they describe."""
    return [name for name in data.coords if str(name).endswith(_SUFFIX)]


def with_carriers(
    series: xr.DataArray, flags: Mapping[str, xr.Variable], made_with: Iterable[Hashable]
) -> xr.DataArray:
    """Link a series to its flags. ``made_with`` names all series of the same call."""
    series = series.assign_coords(flags).assign_attrs(ancillary_variables=" ".join(flags))
    fingerprints = {name: _fingerprint(one) for name, one in flags.items()}
    series.encoding[_FINGERPRINTS] = fingerprints
    series.encoding[_MADE_WITH] = [
        carrier_name(name, tail) for name in made_with for tail in ("upper", "lower")
    ]
    for name, one in flags.items():
        series[name].encoding[_FINGERPRINTS] = {name: fingerprints[name]}
        if one.chunks is None:
            series[name].encoding[_VALUES] = np.unique(one.values).tolist()
    return series


def _fingerprint(flags: xr.Variable) -> str:
    """Equal for equal flags in memory. Lazy ones are known only by how they are computed."""
    if flags.chunks is not None:
        return str(flags.data.name)
    return hashlib.sha256(flags.values.tobytes()).hexdigest() if flags.values.any() else "none"


def _own_carrier(data: xr.DataArray, tail: str) -> xr.DataArray | None:
    own = [name for name in referenced(data, "ancillary_variables") if name in data.coords]
    return next((data[name] for name in own if name.endswith(carrier_name(None, tail))), None)


def _as_set(carrier: xr.DataArray) -> xr.Variable:
    """Floats were padded or averaged. Only a value that is known to have been set counts.

    Its bits cannot tell: one cell with HEAVY_TIES among 16 has the mean FEW_BLOCKS.
    """
    flags = carrier.variable
    if flags.dtype.kind == "f":
        known = xr.DataArray(flags).isin(carrier.encoding.get(_VALUES, [0])).variable
        flags = flags.where(known, 0)
    return flags.astype(int) & TRAVELLING.value


def _union(flags: xr.Variable, dims: list[Hashable]) -> xr.Variable:
    bits = ((flags & flag.value).max(dims) for flag in Flag if flag & TRAVELLING)
    return functools.reduce(operator.or_, bits)


def carried(data: xr.DataArray, tail: str, merged: tuple[Hashable, ...]) -> xr.Variable | None:
    """The series' own flags for one tail, if it has any, joined along the ``merged`` dimensions."""
    if (carrier := _own_carrier(data, tail)) is None:
        return None
    flags = _as_set(carrier) if data.chunks is not None else _as_set(carrier).compute()
    if dims := [dim for dim in merged if dim in flags.dims]:
        # A series that was emptied adds nothing to a pool, so it counts only if all are.
        empty = (flags & Flag.NO_DATA.value) > 0
        flags = _union(flags, dims).where(empty.all(dims), _union(flags.where(~empty, 0), dims))
    return flags


def inherited_notes(data: xr.DataArray, call: Call) -> list[str]:
    """Doubts about whether the flags for the call's tail are still the series' own."""
    if (carrier := _own_carrier(data, call.tail)) is None:
        return []
    notes, name = [], data.name or "the data"
    if _were_averaged(carrier):
        notes.append(
            f"The flags in {carrier.name!r} have become floats, as after interp, coarsen or "
            "reindex, so those that may never have been set are ignored. Regrid before "
            "stationarize. If they were only padded, restore them with fillna(0).astype(int)."
        )
    if _were_replaced(data, carrier) or _were_spread(data, carrier, call):
        notes.append(
            f"The flags in {carrier.name!r} may be those of another result of stationarize, which "
            f"was combined with {name!s}. Combine the raw data before stationarize, or pass it "
            "carry_flags=False."
        )
    return notes


def _were_averaged(carrier: xr.DataArray) -> bool:
    if carrier.dtype.kind != "f":
        return False
    return carrier.chunks is not None or bool(
        (carrier.variable.fillna(0) != _as_set(carrier)).any()
    )


def _were_replaced(data: xr.DataArray, carrier: xr.DataArray) -> bool:
    """As by ``ds["b"] = b``, which keeps the Dataset's coordinates."""
    expected, found = (x.encoding.get(_FINGERPRINTS, {}).get(carrier.name) for x in (data, carrier))
    return None not in (expected, found) and expected != found


def _were_spread(data: xr.DataArray, carrier: xr.DataArray, call: Call) -> bool:
    """As by ``concat``, if it leaves the first series' flags to stand for all."""
    pooled = str(data.attrs.get("pool", "")).split()
    if not set(data.dims) - {*carrier.dims, *pooled, call.axis.dim}:
        return False
    if xr.get_options().get("use_new_combine_kwarg_defaults"):  # under which it compares nothing
        return True
    related = data.encoding.get(_MADE_WITH, carriers(data))
    same_tail = (n for n in carriers(data) if str(n).endswith(carrier_name(None, call.tail)))
    strangers = (data[name].variable for name in same_tail if name not in related)
    return any(
        one.chunks is not None or carrier.chunks is not None or not one.equals(carrier.variable)
        for one in strangers
    )


def inherited_fields(data: xr.DataArray, call: Call) -> list[Field]:
    flags = carried(data, call.tail, (*call.pool, call.axis.dim))
    if call.function in ("theta", "se", "fit") and _too_many_ranked_apart(data, call):
        flags = (xr.Variable((), 0) if flags is None else flags) | Flag.RANKED_APART.value
    return [] if flags is None else [Field("inherited flags", xr.DataArray(flags), Kind.FLAG)]


def _too_many_ranked_apart(data: xr.DataArray, call: Call) -> bool:
    if LONGEST_BLOCK not in data.attrs:
        return False
    years = (data.attrs[LONGEST_BLOCK] - BLOCK_DAYS) / BLOCK_DAYS_PER_YEAR
    if call.axis.step_months:  # the longest block then has one step for each year
        years = data.attrs[LONGEST_BLOCK] / (30.5 * call.axis.step_months)
    apart = call.layout.n_series / data.attrs.get(RANKED_TOGETHER, 1)
    return apart > max(_MOST_SERIES_PER_YEAR * years, 1)
