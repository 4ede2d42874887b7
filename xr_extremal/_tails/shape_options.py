"""Read ``shape`` and ``shape_prior``, which are numbers or maps."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._checks import is_list, real_number
from .._engine.arguments import Argument, RowArgument
from .._engine.call import Call
from .._engine.fields import Field
from .._engine.options import Setting
from .._engine.pandas_arguments import with_labels
from .._engine.settings import per_cell
from .shapes import FIXED_SHAPE, LEAST_SD, PRIOR_MEAN, PRIOR_SD

SHAPE_PRIOR: Argument[Any] = Argument("shape_prior")
_LEARNT = {PRIOR_MEAN: "shape_mean", PRIOR_SD: "shape_sd"}


@dataclass(frozen=True, kw_only=True)
class ShapeSetting(Setting):
    """Its numbers are NaN where a map gives them."""

    mean: float = np.nan
    sd: float = np.nan


def read_fixed_shape(given: Any, call: Call) -> ShapeSetting:
    if isinstance(given, xr.Dataset | xr.DataTree):
        raise TypeError(
            "shape must be a number or a DataArray. Give a result of regional_shape as "
            "shape_prior, so that the limits allow for its uncertainty."
        )
    if _is_map(given):
        found = per_cell(FIXED_SHAPE, given, call)
        return ShapeSetting(attribute=found.attribute, arrays=found.arrays)
    shape = FIXED_SHAPE.read(given)
    return ShapeSetting(attribute=shape, mean=shape)


def read_shape_prior(given: Any, call: Call) -> ShapeSetting:
    if isinstance(given, xr.DataTree):
        raise TypeError(
            "shape_prior is a DataTree, but the data is not. Select its node, with to_dataset()."
        )
    if isinstance(given, xr.Dataset):
        return _read_learnt(given, call)
    one_map = isinstance(given, xr.DataArray) and call.cell_dims & set(given.dims)
    if one_map or not is_list(given) or len(given) != 2:
        raise TypeError(
            "shape_prior must be a pair (mean, sd) of numbers or maps, such as (0.1, 0.1), or a "
            f"result of regional_shape, not {'one map' if one_map else repr(given)}."
        )
    mean, sd = (with_labels(SHAPE_PRIOR.name, one, call.data, call.axis.dim) for one in given)
    if _is_map(mean) or _is_map(sd):
        return _read_maps(mean, sd, call)
    mean, sd = (real_number(SHAPE_PRIOR.name, one) for one in (mean, sd))
    if not (mean > -1 and sd >= LEAST_SD):
        raise ValueError(
            f"shape_prior needs a mean above -1 and an sd of 1e-6 or more, not {given!r}."
        )
    return ShapeSetting(attribute=[mean, sd], mean=mean, sd=sd)


def _is_map(given: object) -> bool:
    """One cell's value from a map is a plain number, unless it is lazy or missing."""
    return isinstance(given, xr.DataArray) and bool(
        given.ndim or given.chunks is not None or given.isnull()
    )


def _read_maps(mean: Any, sd: Any, call: Call) -> ShapeSetting:
    arrays: tuple[Field, ...] = ()
    numbers: dict[RowArgument, float] = {}
    words = []
    for argument, part in ((PRIOR_MEAN, mean), (PRIOR_SD, sd)):
        if _is_map(part):
            arrays += per_cell(argument, part, call).arrays
            words.append("per cell")
        else:
            numbers[argument] = argument.read(part)
            words.append(str(numbers[argument]))
    return ShapeSetting(
        attribute=f"mean {words[0]}, sd {words[1]}",
        arrays=arrays,
        mean=numbers.get(PRIOR_MEAN, np.nan),
        sd=numbers.get(PRIOR_SD, np.nan),
    )


def _read_learnt(prior: xr.Dataset, call: Call) -> ShapeSetting:
    """A result of regional_shape. One for a Dataset has maps for each of its variables."""
    arrays = []
    for key, series in call.series.items():
        for argument, name in _LEARNT.items():
            values = _own_map(prior, series.name, name)
            if values.attrs.get("tail", call.tail) != call.tail:
                raise ValueError(
                    f"shape_prior was learnt from the {values.attrs['tail']} tail, but the "
                    f"{call.tail} is fitted. Give tail={call.tail!r} to regional_shape too."
                )
            (field,) = per_cell(argument, values, call).arrays
            arrays.append(field._replace(only_for=key))
    # compare refuses results whose attributes differ, as they do for priors of different reach.
    radius = arrays[0].values.attrs.get("radius")
    attribute = "mean per cell, sd per cell" if radius is None else f"regional, radius {radius}"
    return ShapeSetting(attribute=attribute, arrays=tuple(arrays))


def _own_map(prior: xr.Dataset, series: Hashable, name: str) -> xr.DataArray:
    names = [name] if series is None else [f"{series}_{name}", name]
    for one in names:
        if one in prior:
            return prior[one]
    raise ValueError(
        f"shape_prior has no variable {' or '.join(map(repr, names))}. Give the result of "
        "regional_shape for this data, or a pair (mean, sd)."
    )
