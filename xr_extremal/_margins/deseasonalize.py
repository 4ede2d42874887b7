"""Standardized anomalies from the annual cycle."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Ints
from .._engine.model import Batch, Model, Spec
from .._flags import Flag
from .._stats.layout import Results
from .anomalies import Cycle, standardize
from .transform import SERIES, in_given_order

_PILE = 0.05


@dataclass(frozen=True)
class AnomalyModel(Model):
    cycle: Cycle
    order: Ints | None

    def fit(self, batch: Batch, spec: Spec) -> Results:
        rows = batch.rows
        at_lowest = (rows == np.fmin.reduce(rows, axis=1, keepdims=True)).sum(1)
        flag = (at_lowest > np.maximum(_PILE * (rows == rows).sum(1), 5)) * Flag.HEAVY_TIES
        standardize(batch.rows, self.cycle)
        return {SERIES: in_given_order(batch, self.order), "flag": flag}
