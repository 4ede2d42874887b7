"""Put two results on one scale of temperature."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from .._engine.spellings import canonical
from .._engine.units import Conversion, find_conversion
from .._engine.warning import warn

_SCALES = {"K", "degC", "degF"}
_SETTINGS = ("value", "threshold")  # the arguments that are in the units of the data
_SPREADS = ("se", "scale", "slope")  # early results do not mark these as differences
_ROUNDING = 1e-4  # degrees; 303.15 K in single precision is 30 °C to this much


def has_arbitrary_zero(value: xr.DataArray) -> bool:
    is_difference = "difference" in str(value.attrs.get("units_metadata"))
    return canonical(value.attrs.get("units")) in _SCALES - {"K"} and not is_difference


def on_scale_of(before: xr.Dataset, after: xr.Dataset, variable: str) -> xr.Dataset:
    """``after``, with its temperatures in the units that ``before`` has for them."""
    converted = after.copy()
    for name in (*after.data_vars, *_SETTINGS):
        if not _scales_differ(before, after, name):
            continue
        conversion = find_conversion(before[name], str(name), after[name])
        if str(name).endswith(_SPREADS):
            conversion = Conversion(conversion.factor)
        values = conversion.apply(after[name].variable.to_base_variable())
        if name in after.coords and _nearly_equal(values, before[name].variable):
            values = before[name].variable
        attrs = converted[name].attrs | {"units": before[name].attrs["units"]}
        converted[name] = xr.Variable(values.dims, values.data, attrs, after[name].encoding)
        if name == variable:
            _warn_of_anomalies(before[name], after[name], converted[name])
    _match_threshold(before, converted, after, variable)
    return converted


def _scales_differ(before: xr.Dataset, after: xr.Dataset, name: Hashable) -> bool:
    if name not in before.variables or name not in after.variables:
        return False
    scales = {canonical(side[name].attrs.get("units")) for side in (before, after)}
    return len(scales) == 2 and scales <= _SCALES


def _nearly_equal(first: xr.Variable, second: xr.Variable) -> bool:
    if first.shape != second.shape or first.chunks or second.chunks:
        return False
    return np.allclose(first, second, rtol=0, atol=_ROUNDING)


def _match_threshold(
    before: xr.Dataset, converted: xr.Dataset, after: xr.Dataset, variable: str
) -> None:
    """A single threshold is also an attribute, which has no units of its own."""
    name = next((str(n) for n in after.variables if str(n).endswith("threshold")), None)
    wanted, own = (side[variable].attrs.get("threshold") for side in (before, after))
    if not _scales_differ(before, after, name):
        return
    if isinstance(own, float) and isinstance(wanted, float):
        conversion = find_conversion(before[name], "threshold", after[name])
        found = float(conversion.apply(xr.Variable((), own)))
        converted[variable].attrs["threshold"] = (
            wanted if abs(found - wanted) < _ROUNDING else found
        )


def _warn_of_anomalies(before: xr.DataArray, given: xr.DataArray, converted: xr.DataArray) -> None:
    """Anomalies in K and in °C are the same numbers, and are seldom marked as differences."""
    if before.chunks or given.chunks:
        return
    if abs(converted.mean() - before.mean()) > abs(given.mean() - before.mean()):
        warn(
            [
                f"after was converted from {given.units!r} to {before.units!r}, which moved it "
                "away from before. If both are anomalies, give the data the same units attribute."
            ]
        )
