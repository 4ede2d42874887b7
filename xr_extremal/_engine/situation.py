"""What a call and its data already are, so that advice never asks for what has been done.

Facts about the values come from a few of the flagged cells, and are found only if a warning needs
them. Lazy data is never read for this, so there they are None or False.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr

from .._arrays import Floats, Ints
from .._time.forecasts import YEAR
from .call import Call
from .inherited import LONGEST_BLOCK
from .options import Attribute
from .units import temperature_metadata
from .values import decoded, undeclared_fill

# None of these changes a result. They choose between wordings.
_MOST_CELLS, _MOST_STEPS = 8, 1 << 16  # so that a warning costs next to nothing
_MONTHS_OF_SEASON = 6
_AROUND_NEW_YEAR = 0.25  # of the extremes, where an even spread puts a sixth in two months
_EXTREME = 0.99
_SHORT_GAP = 10  # steps
# The standard deviation over the mean. It is about 2 for daily rain and 0.3 for its annual maxima,
# and about 0.2 and 0.05 for warm temperatures in Celsius.
_SPREAD_OF_AMOUNTS, _SPREAD_OF_YEARLY_AMOUNTS = 0.5, 0.15
_SPECK = 1e-3  # of the mean, for the traces of negative rain that models leave


@dataclass(frozen=True)
class Situation:
    call: Call
    data: xr.DataArray  # one variable
    options: Mapping[str, Attribute]  # as in the result's attributes
    outputs: Collection[str]
    flagged: xr.DataArray | None = None  # a mask of results, unless they are lazy

    @property
    def are_percentiles(self) -> bool:
        return LONGEST_BLOCK in self.data.attrs

    @property
    def n_years(self) -> float:
        """The span of the record or of its forecasts' starts, or NaN without a time step."""
        axis, starts = self.call.axis, self.call.layout.start_months
        if starts is not None:
            return float(np.ptp(starts) + 1) / 12
        return np.nan if axis.step is None else axis.duration / YEAR

    @property
    def n_cells(self) -> int:
        return self.data.size // (self.call.axis.size * self.call.layout.n_series)

    def number(self, option: str) -> float:
        """The option's value, or NaN if it is absent, a list, or differs by cell."""
        value = self.options.get(option)
        return float(value) if isinstance(value, int | float) else np.nan

    @property
    def is_one_season(self) -> bool:
        months = self._months
        if months is None or self.call.axis.step_months == 12:
            return False
        if self.sample is not None:
            months = months[~np.isnan(self.sample).all(0)]
        return np.unique(months).size <= _MONTHS_OF_SEASON

    @property
    def peaks_around_new_year(self) -> bool | None:
        """Whether calendar years would split the season of the extremes."""
        if (months := self._months) is None:
            return False
        if self.sample is not None:
            rows = self.call.sign * self.sample
            level = np.nanquantile(rows, _EXTREME, axis=1, keepdims=True)
            months = months[np.nonzero(rows >= level)[1]]
        elif not self.is_one_season:
            return None
        winter, summer = np.isin(months, (11, 0)).mean(), np.isin(months, (5, 6)).mean()
        return bool(winter > max(_AROUND_NEW_YEAR, summer))

    @property
    def are_amounts(self) -> bool:
        """Like rain and flow: never negative, and with a spread like their mean."""
        if self.sample is None or temperature_metadata(self.data.attrs, difference=True):
            return False
        yearly = self.call.axis.step_months == 12
        least = _SPREAD_OF_YEARLY_AMOUNTS if yearly else _SPREAD_OF_AMOUNTS
        mean, spread = np.nanmean(self.sample, 1), np.nanstd(self.sample, 1)
        positive = np.nanmin(self.sample, 1) >= -_SPECK * mean
        return bool(positive.all() and (spread > least * mean).mean() >= 0.5)

    @property
    def share_of_zeros(self) -> float:
        if self.sample is None:
            return np.nan
        return float((self.sample == 0).sum() / np.isfinite(self.sample).sum())

    @property
    def has_gaps(self) -> bool:
        return self.sample is not None and bool(np.isnan(self.sample).any())

    @property
    def n_values(self) -> float:
        """In the cell that has the fewest."""
        share = 1.0 if self.sample is None else np.isfinite(self.sample).mean(1).min()
        return float(share * self.call.axis.size * self.call.layout.n_series)

    @property
    def gaps(self) -> Literal["padding", "short", "long"] | None:
        """What most gaps are. Padding leaves hardly two values side by side."""
        if self.sample is None:
            return None
        valid = np.isfinite(self.sample)
        if valid.all():  # so they are jumps in time
            skipped = self.call.layout.skipped
            if skipped is None or not skipped.size:
                return None
            return "short" if skipped.mean() < _SHORT_GAP else "long"
        if (valid[:, 1:] & valid[:, :-1]).sum() < valid.sum() / _SHORT_GAP:
            return "padding"
        n_gaps = (valid[:, :-1] & ~valid[:, 1:]).sum()
        return "short" if (~valid).sum() < _SHORT_GAP * n_gaps else "long"

    @cached_property
    def sample(self) -> Floats | None:
        """(cell, step) in time order, of the first series of a pool. Each row has values."""
        if self.flagged is None or self.data.chunks is not None:
            return None
        dim, cells = self.call.axis.dim, self.flagged.variable
        cells = cells.any([one for one in cells.dims if one == dim or one not in self.data.dims])
        places = np.argwhere(cells.values)
        places = places[:: -(-len(places) // _MOST_CELLS)]
        steps = self._steps if self.call.axis.order is None else self.call.axis.order[self._steps]
        rows = []
        for place in places:
            where = dict.fromkeys(self.call.pool, 0) | dict(zip(cells.dims, place, strict=True))
            values = decoded(self.data.isel(where).isel({dim: steps}))
            row = values.values.astype(np.float64)
            low, high = undeclared_fill(values)
            row[np.isinf(row) | ((low <= row) & (row <= high))] = np.nan
            rows += [] if np.isnan(row).all() else [row]
        return np.array(rows) if rows else None

    @property
    def _steps(self) -> Ints:
        size = self.call.axis.size
        return np.arange(max(size - _MOST_STEPS, 0), size)

    @cached_property
    def _months(self) -> Ints | None:
        """0 is January."""
        clock = self.call.axis.clock
        return None if clock is None else clock.months(self._steps) % 12


#: What was found, a semicolon, and the one remedy. A function chooses it from the situation.
Line = str | Callable[[Situation], str]
