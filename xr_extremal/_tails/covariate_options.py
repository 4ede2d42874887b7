"""The options of a fit with covariates."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from .._checks import one_or_more
from .._engine.arguments import FDR, Argument, Kind, one_of
from .._engine.call import Call
from .._engine.covariates import AT, read_at, read_covariates
from .._engine.fields import SLOT
from .._engine.significance import significant
from .._likelihood.link import Link
from .._likelihood.parameters import ANCHOR, LOG_SCALE
from .regression import Regression

_TARGETS = {"loc": ANCHOR, "scale": LOG_SCALE, "proportional": LOG_SCALE}
VARY = Argument("vary", one_of(*_TARGETS), "loc")
# Climate indices come as text files, in which these stand for missing values.
_FILL_CODES = np.array([9.9, 9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999])
_LEAST_HUGE_FILL = 1e20


def read_regression(
    call: Call, first_month: int, choices: tuple[str, ...] = (*_TARGETS,), at: Argument[Any] = AT
) -> Regression:
    named = read_covariates(call, first_month)
    _note_fill_values(call)
    vary = sorted(one_or_more(VARY.name, call.use(VARY), one_of(*choices)))
    if "proportional" in vary and len(vary) > 1:
        raise ValueError(
            'vary="proportional" moves both the location and the scale, so it stands alone.'
        )
    call.record(VARY, " ".join(vary))
    target = np.repeat([_TARGETS[name] for name in vary], len(named))
    column = np.tile(np.arange(len(named)), len(vary))
    is_time = tuple(isinstance(series, str) for series in named.values())
    link = Link(target, vary == ["proportional"])
    return Regression(is_time, column, link, *read_at(call, named, at))


def _note_fill_values(call: Call) -> None:
    """One such value flattens the slope. A code counts if it lies far from all other values."""
    for field in call.fields:
        if field.kind is not Kind.COVARIATE or field.values.chunks or field.values.ndim > 2:
            continue
        assert field.slot_of_step is not None
        used = np.zeros(field.values.sizes[SLOT], bool)
        used[field.slot_of_step] = True
        values = field.values.isel({SLOT: used}).values.astype(np.float64)
        values = values[np.isfinite(values)]
        size = np.abs(values)
        coded = np.isin(size.astype(np.float32), _FILL_CODES.astype(np.float32))
        coded |= size >= _LEAST_HUGE_FILL
        if not coded.any() or coded.all():
            continue
        low, high = values[~coded].min(), values[~coded].max()
        apart = np.maximum(low - values, values - high) > high - low
        if high > low and (fills := values[coded & apart]).size:
            call.notes.append(
                f"The covariate {field.name!r} holds {fills[0]:g}, which looks like a code for a "
                f"missing value, as the rest lies from {low:.4g} to {high:.4g}. It was fitted as a "
                "number. Replace it, or leave those times out of the record."
            )


def with_significance(
    call: Call, regression: Regression
) -> Callable[[xr.Dataset, xr.DataArray], xr.Dataset] | None:
    """The last step of a plan with a ``pvalue``. Each value of a list makes a map of its own."""
    if call.only:
        return None
    fdr = call.read(FDR)

    def finish(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
        return result.assign(significant=significant(result["pvalue"], fdr, call.coords))

    return finish
