"""Arguments that are DataArrays: a value for each cell, and perhaps for each time."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._arrays import Floats, Ints
from .arguments import Kind, Validity

SLOT = "__extremal_slot__"


class FieldReader(NamedTuple):
    """The part of a Field that workers need."""

    name: str
    kind: Kind
    slot_of_step: Ints | None
    is_valid: Validity
    pooled: tuple[bool, ...]  # for each pooled dimension, whether the field has it

    def cell_shape(self, values: NDArray[Any]) -> tuple[int, ...]:
        n_core = 0 if self.slot_of_step is None else sum(self.pooled) + 1
        return np.shape(values)[: np.ndim(values) - n_core]

    def read(self, values: NDArray[Any], cells: tuple[Any, ...], pool: tuple[int, ...]) -> Floats:
        """One value per cell or, if it varies, (cell, step) with one row if all are alike."""
        outer = self.cell_shape(values)
        if any(size > 1 for size in outer):
            places = zip(cells[-len(outer) :], outer, strict=True)
            values = values[tuple(place % size for place, size in places)]
        values = np.asarray(values, np.float64)
        if self.slot_of_step is None:
            return values.ravel() + np.zeros(cells[0].size)
        own = (size if has else 1 for size, has in zip(pool, self.pooled, strict=True))
        steps = values.reshape(-1, *own, values.shape[-1])[..., self.slot_of_step]
        return np.broadcast_to(steps, (len(steps), *pool, steps.shape[-1])).reshape(len(steps), -1)


class Field(NamedTuple):
    name: str  # of a RowArgument, or of a covariate
    values: xr.DataArray  # with the dimension SLOT if it varies along the row
    kind: Kind
    slot_of_step: Ints | None = None  # in time order
    is_valid: Validity = np.isfinite
    only_for: Hashable | None = None  # the one variable of a Dataset to which it applies

    def reader(self, pool: tuple[Hashable, ...]) -> FieldReader:
        pooled = tuple(dim in self.values.dims for dim in pool)
        return FieldReader(self.name, self.kind, self.slot_of_step, self.is_valid, pooled)
