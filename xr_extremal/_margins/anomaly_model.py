"""Standardized anomalies from the annual cycle."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._engine.model import Batch, Model, Spec
from .._flags import Flag
from .._stats.layout import Results
from .anomalies import AnnualTerms, standardize
from .transform import SERIES, in_given_order

PILE_SHARE = 0.05  # the share of values from which stationarize, too, takes ties for a pile


@rule(Flag.HEAVY_TIES, source="a convention, against the anomalies of dry days")
def anomalies_of_a_pile(rows: Floats, *, share: float = PILE_SHARE, count: int = 5) -> Mask:
    """Over {share:.0%} of the values given to ``deseasonalize``, and over {count}, are tied at the
    lowest one.
    """
    at_lowest = (rows == np.fmin.reduce(rows, axis=1, keepdims=True)).sum(1)
    return at_lowest > np.maximum(share * (rows == rows).sum(1), count)


@dataclass(frozen=True)
class AnomalyModel(Model):
    cycle: AnnualTerms
    order: Ints | None

    def fit(self, batch: Batch, spec: Spec) -> Results:
        flag = anomalies_of_a_pile(batch.rows)
        standardize(batch.rows, self.cycle)
        return {SERIES: in_given_order(batch, self.order), "flag": flag}
