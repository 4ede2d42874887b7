"""Turn absent rows into NaN, where the two would otherwise give different answers.

No block spans a jump in time, nor by default a missing value, so the two are alike. Only
``max_missing`` would tell them apart, and so the rows are put in before such a call reads its data.
The same goes for a call with an ``other`` series, which may have values where the data has no row.
"""

import numbers
from collections.abc import Mapping
from typing import Any

import xarray as xr

from .._time.absent import completed, goes_by_position
from .._time.durations import first_month
from .._time.find import holds_times
from .._types import AnyData
from .pooling import axis_of_pool, pooled_dims
from .values import PACKING, decoded, packing_notes
from .variables import series_of
from .warning import warn


def with_absent_rows(data: AnyData, given: Mapping[str, Any]) -> AnyData:
    """The data for a call with the ``given`` arguments."""
    gaps = given.get("gaps")
    knows_absent_rows = gaps is None or (isinstance(gaps, str) and gaps == "split")
    is_paired = isinstance(given.get("other"), xr.DataArray)
    if not (knows_absent_rows and (is_paired or _lets_blocks_lack_values(given))):
        return data
    dim = given.get("dim")
    axis = axis_of_pool(data, pooled_dims(data, given.get("pool"), dim), dim, "split")
    if is_paired and any(goes_by_position(one, axis) for one in given.values()):
        return data
    if (rows := completed(axis)) is None:
        return data
    is_present = xr.Variable((axis.dim,), rows.steps_after == 0)

    def padded(series: xr.DataArray) -> xr.Variable:
        warn(packing_notes(series))
        values = decoded(series)
        result = values.isel({axis.dim: rows.source}).where(is_present)
        result.attrs = {name: one for name, one in series.attrs.items() if name not in PACKING}
        result.encoding = {"dtype": values.dtype} | series.encoding | values.encoding
        return result

    series = {name: padded(one) for name, one in series_of(data, axis.dim).items()}
    coords = data.coords.to_dataset().isel({axis.dim: rows.source}).coords
    filled: AnyData
    if isinstance(data, xr.DataArray):
        filled = xr.DataArray(series[None], coords, name=data.name)
        filled.encoding = series[None].encoding
    else:
        filled = data.isel({axis.dim: rows.source}).assign(series)
    # Other times along the record would now repeat, and be rivals of the completed one.
    along = [name for name, coord in coords.items() if coord.dims == (axis.dim,)]
    rivals = [name for name in along if holds_times(coords[name]) or name == axis.dim]
    return filled.drop_vars(rivals).assign_coords({axis.time_name: rows.stamps})


def _lets_blocks_lack_values(given: Mapping[str, Any]) -> bool:
    """Calendar years count their own losses."""
    share, block = given.get("max_missing"), given.get("block")
    has_blocks = block is not None and first_month(block) is None
    return has_blocks and isinstance(share, numbers.Real) and 0 < float(share) < 1
