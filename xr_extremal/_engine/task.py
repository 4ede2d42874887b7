"""From a tile of raw values to one packed row of numbers per cell."""

import itertools
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._flags import Flag
from .._stats.layout import Results
from .loader import Loader
from .model import Model
from .outputs import Outputs


@dataclass(frozen=True)
class Task:
    """All that a worker needs besides the data."""

    model: Model
    outputs: Outputs  # ending in ``flag``
    widths: Mapping[str, int]  # per output: the size of its own dimensions
    loader: Loader
    dtype: type[np.floating[Any]]
    passes: int
    iterates: bool
    work_bytes: int  # for each value of a row

    @property
    def width(self) -> int:
        return self.loader.n_specs * sum(self.widths.values())

    def columns(self, name: str) -> slice:
        """Outputs follow each other, each by spec and then along its own dimensions."""
        before = sum(self.widths[key] for key in itertools.takewhile(name.__ne__, self.widths))
        return slice(
            self.loader.n_specs * before, self.loader.n_specs * (before + self.widths[name])
        )

    def run(
        self, cells: NDArray[Any], fields: Sequence[Floats], stop: threading.Event, out: Floats
    ) -> None:
        batch, specs, status, empty = self.loader.load(cells, fields, stop)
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
        if self.loader.sign > 0 or not output.signed:
            return results[name]
        return 0.0 - results[output.opposite or name]
