"""Does an argument with a value for each cell describe the data's own cells?"""

from collections.abc import Hashable, Iterable, Iterator

import numpy as np
import xarray as xr

from .fields import SLOT, Field


def require_same_grid(data: xr.DataArray, field: Field) -> None:
    try:
        xr.align(data, field.values, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(
            f"{field.name} is not on the data's grid. Match it with sel or reindex_like. ({error})"
        ) from None
    # Without an index, xarray matches by position, though other coordinates may name the places.
    for name, own, given in _shared_coords(data, field):
        if _are_reordered(own, given):
            raise ValueError(
                f"{field.name} lists the data's cells in another order, as {name!r} shows. Sort "
                "both alike, or make it from the data as it is now."
            )


def single_cell_notes(data: xr.DataArray, fields: Iterable[Field]) -> list[str]:
    """A cell that was selected from a map, with the whole map's argument, would pass for a map."""
    for field in fields:
        for name, own, given in _shared_coords(data, field):
            if not own.dims and given.size > 1 and not set(given.dims) & {SLOT, *data.dims}:
                return [
                    f"The data has one {name!r}, but {field.name} has many, and each is tried on "
                    "the same record. Select from it as you did from the data."
                ]
    return []


def _shared_coords(
    data: xr.DataArray, field: Field
) -> Iterator[tuple[Hashable, xr.Variable, xr.Variable]]:
    for name, given in field.values.coords.variables.items():
        if name in data.coords:
            yield name, data.coords.variables[name], given


def _are_reordered(own: xr.Variable, given: xr.Variable) -> bool:
    """Coordinates that differ in other ways may only be rounded, or mean something else."""
    if own.chunks or given.chunks or not own.dims or dict(own.sizes) != dict(given.sizes):
        return False
    given = given.transpose(*own.dims)
    if own.equals(given):
        return False
    return _sorted(own).equals(_sorted(given))


def _sorted(coord: xr.Variable) -> xr.Variable:
    values = coord.values.astype(str) if coord.dtype == object else coord.values
    return xr.Variable("cell", np.sort(values, axis=None))
