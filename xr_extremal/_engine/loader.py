"""From a tile of raw values and arguments to what a model is given.

This turns the lower tail into the upper, and task.py turns the results back.
"""

import itertools
import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._stats.layout import Layout
from .arguments import Kind
from .fields import FieldReader
from .load import load_rows
from .model import Batch, Spec


class Tile(NamedTuple):
    batch: Batch
    specs: list[Spec]  # one for each combination of the values in lists
    status: Ints  # the flags that follow from the values and the arguments
    empty: Mask


@dataclass(frozen=True)
class Loader:
    sweeps: Mapping[str, tuple[Kind, list[float]]]
    readers: tuple[FieldReader, ...]
    layout: Layout
    order: Ints | None  # sorts the time axis
    sign: float
    fill: tuple[float, float]

    @property
    def n_specs(self) -> int:
        return math.prod(len(values) for _, values in self.sweeps.values())

    def load(self, cells: NDArray[Any], fields: Sequence[Floats], stop: threading.Event) -> Tile:
        rows, status = load_rows(cells, self.order, self.sign, self.fill)
        spec, covariates = Spec(len(rows)), []
        unusable, inherited = np.zeros(len(rows), bool), np.zeros_like(status)
        for reader, values in zip(self.readers, fields, strict=True):
            if reader.kind is Kind.FLAG:
                inherited |= values.astype(np.int64)
                continue
            valid = reader.is_valid(values)
            known = values if valid.all() else np.where(valid, values, np.nan)
            if reader.kind is Kind.COVARIATE:
                covariates.append(known)
            else:
                spec = spec.with_values(reader.name, self._for_upper_tail(known, reader.kind))
            if values.ndim == 1:  # a cell without a valid argument is left out whole
                rows[~valid] = np.nan
                status[~valid] = np.where(
                    np.isnan(values[~valid]), Flag.NO_DATA, Flag.INVALID_VALUES
                )
                unusable |= ~valid
            elif not valid.all():
                lost = ~valid & ~np.isnan(rows)
                rows[lost] = np.nan
                status[lost.any(1)] |= Flag.MISSING
                status[np.isnan(rows).all(1)] = Flag.NO_DATA
        stacked = np.stack(np.broadcast_arrays(*covariates)) if covariates else np.empty((0, 1, 0))
        empty = unusable | (status & Flag.NO_DATA > 0)
        batch = Batch(rows, self.layout, stacked, stop)
        return Tile(batch, self._swept(spec), _with_inherited(status, inherited, empty), empty)

    def _swept(self, spec: Spec) -> list[Spec]:
        choices = [
            [(name, self._for_upper_tail(np.full(spec.n_rows, value), kind)) for value in values]
            for name, (kind, values) in self.sweeps.items()
        ]
        return [
            Spec(spec.n_rows, {**spec.values, **dict(combination)})
            for combination in itertools.product(*choices)
        ]

    def _for_upper_tail(self, values: Floats, kind: Kind) -> NDArray[Any]:
        if kind is Kind.STEPS:
            return np.nan_to_num(values, nan=1).astype(np.int64)
        if kind is Kind.LEVEL:
            return self.sign * values
        return 1 - values if kind is Kind.PROBABILITY and self.sign < 0 else values


def _with_inherited(status: Ints, inherited: Ints, empty: Mask) -> Ints:
    # NO_DATA comes along only with a cell that was empty already. One masked since is land.
    was_empty = inherited & Flag.NO_DATA > 0
    inherited = np.where(empty == was_empty, inherited & ~Flag.NO_DATA, 0)
    inherited[empty] &= ~Flag.RANKED_APART
    # A cell that the earlier call emptied for a reason is no land, and must warn.
    return np.where(inherited & Flag.WARNS > 0, status & ~Flag.NO_DATA, status) | inherited
