"""Distributions for the tail, and the levels and periods that follow from them."""

from .advice import TAIL_ADVICE
from .api import return_level, return_period
from .options import (
    ShapeArguments,
    ShapeOptions,
    exceedance_probabilities,
    read_quantiles,
    read_shape,
)
from .outliers import outlier_among_maxima
from .questions import QUANTILES, check_quantiles, estimate_quantiles, with_flags
from .shapes import prior_for_rows

__all__ = [
    "QUANTILES",
    "TAIL_ADVICE",
    "ShapeArguments",
    "ShapeOptions",
    "check_quantiles",
    "estimate_quantiles",
    "exceedance_probabilities",
    "outlier_among_maxima",
    "prior_for_rows",
    "read_quantiles",
    "read_shape",
    "return_level",
    "return_period",
    "with_flags",
]
