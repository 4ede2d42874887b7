"""What a model is given, and what it must provide."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._arrays import Floats
from .._flags import Flag
from .._stats.layout import Layout, Results
from .arguments import Kind, RowArgument
from .options import Coordinate, Options
from .outputs import Outputs
from .situation import Line

#: Takes the labelled result for one variable, and that variable.
Finish = Callable[[xr.Dataset, xr.DataArray], xr.Dataset]


class Batch(NamedTuple):
    """A few cells' series."""

    rows: Floats  # in time order, with the tail of interest on top and NaN for missing values
    layout: Layout
    covariates: Floats  # (covariate, row, step), in which one row may stand for all
    stop: threading.Event

    def check_running(self) -> None:
        """Let long work end early after Ctrl-C."""
        if self.stop.is_set():
            raise CancelledError


@dataclass(frozen=True)
class Spec:
    """The values of each RowArgument for the rows of a batch, as in ``spec[BLOCK]``.

    Like the rows they describe the upper tail. There is one for each row, or an array of
    (row, step) if it varies in time. An argument that was not given is NaN, or 1 step.
    """

    n_rows: int
    values: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __getitem__(self, argument: RowArgument) -> NDArray[Any]:
        if argument.name in self.values:
            return self.values[argument.name]
        return np.full(self.n_rows, 1 if argument.kind is Kind.STEPS else np.nan)

    def with_values(self, name: str, values: NDArray[Any]) -> "Spec":
        return Spec(self.n_rows, {**self.values, name: values})


class Model(ABC):
    """The computation behind a call. It is sent to workers, so it holds no xarray objects."""

    @abstractmethod
    def fit(self, batch: Batch, spec: Spec) -> Results:
        """The outputs and ``flag``, for the upper tail."""

    def fit_each(self, batch: Batch, specs: Sequence[Spec]) -> Iterator[Results]:
        """Override this to share work between the values of a list."""
        return (self.fit(batch, spec) for spec in specs)


@dataclass(frozen=True)
class Plan:
    """A model, and what the pipeline must know to run it and label its results."""

    options: Options
    model: Model
    outputs: Outputs  # besides ``flag``
    _: KW_ONLY
    passes: int = 1  # about how often it goes through each value
    #: Whether its time goes into a solver's steps on small samples, which more cells can share.
    iterates: bool = False
    #: The coordinates of outputs' own dimensions, unless an option brings them.
    own_coords: Mapping[str, Coordinate] = field(default_factory=dict)
    #: Lengths of outputs' own dimensions that have no coordinate.
    sizes: Mapping[str, int] = field(default_factory=dict)
    #: Replaces the usual explanation and advice for some flags.
    advice: Mapping[Flag, Line] = field(default_factory=dict)
    #: A last step, which must not compute.
    finish: Finish | None = None
    #: The flags that warn.
    warns: Flag = Flag.WARNS
    #: Whether float32 data gives float32 results.
    keeps_precision: bool = False
    #: The memory that it needs for each value of a row, with the 8 bytes of the row itself.
    work_bytes: int = 20

    @property
    def coords(self) -> dict[str, Coordinate]:
        return {**self.options.together.coords, **self.own_coords}
