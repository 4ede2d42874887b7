"""From a tile of raw values to one packed row of numbers per cell.

This is the only place that turns the lower tail into the upper, and results back.
"""

import itertools
import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, Mask
from .._flags import DOUBTFUL, Flag
from .._stats.layout import Layout, Results
from .arguments import Kind
from .fields import FieldReader
from .load import load_rows
from .model import Batch, Model, Spec
from .outputs import Outputs


@dataclass(frozen=True)
class Task:
    """All that a worker needs besides the data."""

    model: Model
    outputs: Outputs  # ending in ``flag``
    widths: Mapping[str, int]  # per output: the size of its own dimensions
    lists: Mapping[str, list[float]]
    kinds: Mapping[str, Kind]  # of the lists
    readers: tuple[FieldReader, ...]
    layout: Layout
    order: Ints | None  # sorts the time axis
    sign: float
    fill: tuple[float, float]
    dtype: type[np.floating[Any]]
    passes: int
    work_bytes: int  # for each value of a row

    @property
    def n_specs(self) -> int:
        return math.prod(len(values) for values in self.lists.values())

    @property
    def width(self) -> int:
        return self.n_specs * sum(self.widths.values())

    def columns(self, name: str) -> slice:
        """Outputs follow each other, each by spec and then along its own dimensions."""
        before = sum(self.widths[key] for key in itertools.takewhile(name.__ne__, self.widths))
        return slice(self.n_specs * before, self.n_specs * (before + self.widths[name]))

    def load(
        self, cells: NDArray[Any], fields: Sequence[Floats], stop: threading.Event
    ) -> tuple[Batch, list[Spec], Ints, Mask]:
        """Also returns the flags that follow from the values and arguments, and the empty rows."""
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
            if values.ndim == 1:
                rows[~valid] = np.nan
                status[~valid] = np.where(np.isnan(values), Flag.NO_DATA, Flag.INVALID_VALUES)[
                    ~valid
                ]
                unusable |= ~valid
            elif not valid.all():
                lost = ~valid & (rows == rows)
                rows[lost] = np.nan
                status |= lost.any(1) * Flag.MISSING
                status[np.isnan(rows).all(1)] = Flag.NO_DATA
        specs = []
        for combination in itertools.product(*self.lists.values()):
            for name, value in zip(self.lists, combination, strict=True):
                turned = self._for_upper_tail(np.full(len(rows), value), self.kinds[name])
                spec = spec.with_values(name, turned)
            specs.append(spec)
        stacked = np.stack(np.broadcast_arrays(*covariates)) if covariates else np.empty((0, 1, 0))
        empty = unusable | (status & Flag.NO_DATA > 0)
        # NO_DATA comes along only with a cell that was empty already. One masked since is land.
        was_empty = inherited & Flag.NO_DATA > 0
        inherited = np.where(empty == was_empty, inherited & ~Flag.NO_DATA, 0)
        inherited &= ~(empty * Flag.RANKED_APART)
        # A cell that the earlier call emptied for a reason is no land, and must warn.
        status = np.where(inherited & DOUBTFUL > 0, status & ~Flag.NO_DATA, status) | inherited
        return Batch(rows, self.layout, stacked, stop), specs, status, empty

    def _for_upper_tail(self, values: Floats, kind: Kind) -> NDArray[Any]:
        if kind is Kind.STEPS:
            return np.nan_to_num(values, nan=1).astype(np.int64)
        if kind is Kind.LEVEL:
            return self.sign * values
        return 1 - values if kind is Kind.PROBABILITY and self.sign < 0 else values

    def run(
        self, cells: NDArray[Any], fields: Sequence[Floats], stop: threading.Event, out: Floats
    ) -> None:
        batch, specs, status, empty = self.load(cells, fields, stop)
        dead = empty | (status & Flag.CONSTANT > 0)
        for i, results in enumerate(self.model.fit_each(batch, specs)):
            batch.check_running()
            for name, output in self.outputs.items():
                first = self.columns(name).start + i * self.widths[name]
                part = out[:, first : first + self.widths[name]]
                part[...] = self._own_tail(name, results).reshape(len(out), -1)
                if "flag_masks" in output.attrs:
                    part[...] = np.where(dead[:, None], 0, part).astype(np.int64) | status[:, None]
                elif output.dtype is np.float64:
                    part[empty if output.always_known else dead] = np.nan
                else:
                    part[empty] = 0

    def _own_tail(self, name: str, results: Results) -> NDArray[Any]:
        output = self.outputs[name]
        if self.sign > 0 or not output.signed:
            return results[name]
        return 0.0 - results[output.opposite or name]
