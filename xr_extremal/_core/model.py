"""What a model is given, and what it must provide."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._flags import DOUBTFUL, Flag
from .._kernels.samples.layout import Layout, Results
from .._kernels.util.jit import Floats, Ints
from .outputs import Outputs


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


class Spec(NamedTuple):
    """The arguments that may be lists or differ by cell, as one value for each row of a batch.

    Like the rows they describe the upper tail. Those that were not given are 1 or NaN.
    """

    block: Ints
    run: Ints
    threshold: Floats  # (row, step) if it varies in time
    threshold_quantile: Floats
    theta: Floats
    value: Floats


def default_spec(n_rows: int) -> Spec:
    one, unknown = np.ones(n_rows, np.int64), np.full(n_rows, np.nan)
    return Spec(one, one, unknown, unknown, unknown, unknown)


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

    model: Model
    outputs: Outputs  # besides ``flag``
    passes: int = 1  # about how often it goes through each value
    #: Lengths of outputs' own dimensions that have no coordinate.
    sizes: Mapping[str, int] = field(default_factory=dict)
    #: Replaces the usual explanation and advice for some flags.
    advice: Mapping[Flag, str] = field(default_factory=dict)
    #: A last step on the labelled result, which also sees the data. It must not compute.
    finish: Callable[[xr.Dataset, xr.DataArray], xr.Dataset] | None = None
    #: The flags that warn.
    warns: Flag = DOUBTFUL
    #: Whether float32 data gives float32 results.
    keeps_precision: bool = False
