"""What is called on which data: the function, the time axis, the pool and the tail."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from .._stats.layout import Layout
from .._time.axis import TimeAxis
from .._time.layout import start_dates
from .._types import AnyData, Dimensions
from .arguments import GAPS, TAIL
from .pooling import axis_of_pool, pooled_dims
from .variables import series_of

#: These can work from the dates alone, and refuse only the options that need one step.
_FOR_ANY_STEPS = frozenset(
    {"attribution", "clusters", "events", "gev", "gpd", "plot", "return_level", "return_period"}
)


@dataclass(frozen=True)
class Call:
    function: str
    data: AnyData
    axis: TimeAxis
    pool: tuple[Hashable, ...]
    tail: str
    gaps: str
    only: str | None  # the one variable that is wanted, if not all are

    @cached_property
    def layout(self) -> Layout:
        layout = self.axis.layout().pooled(tuple(self.data.sizes[dim] for dim in self.pool))
        starts = start_dates(self.data, self.pool) if self.axis.clock is None else None
        return layout if starts is None else layout._replace(start_months=starts.month)

    @cached_property
    def series(self) -> dict[Hashable, xr.DataArray]:
        """The variables to analyse. A DataArray's key is None."""
        return series_of(self.data, self.axis.dim)

    @property
    def cell_dims(self) -> set[Hashable]:
        return set(self.data.dims) - {self.axis.dim, *self.pool}

    @property
    def sign(self) -> float:
        """The factor that puts the tail of interest on top."""
        return 1.0 if self.tail == "upper" else -1.0


def read_call(
    function: str,
    data: object,
    *,
    dim: Hashable | None = None,
    gaps: str | None = None,
    pool: Dimensions | None = None,
    tail: str | None = None,
    only: str | None = None,
) -> Call:
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise TypeError(
            f"{function} needs an xarray DataArray or Dataset, not {type(data).__name__}. Wrap "
            'the values, as in xarray.DataArray(values, dims="time").'
        )
    pooled, gaps = pooled_dims(data, pool, dim), GAPS.read(gaps)
    axis = axis_of_pool(data, pooled, dim, gaps)
    if function not in _FOR_ANY_STEPS:
        axis.require_one_step(function)
    return Call(function, data, axis, pooled, TAIL.read(tail), gaps, only)
