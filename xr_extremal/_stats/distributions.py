"""Student's t, with infinite degrees of freedom for the normal distribution."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._arrays import Floats


def t_quantile(df: Floats, p: float) -> Floats:
    distinct, which = np.unique(df, return_inverse=True)  # cells mostly share theirs
    quantiles = np.where(np.isinf(distinct), ndtri(p), stdtrit(np.minimum(distinct, 1e12), p))
    return quantiles[which].reshape(np.shape(df))


def two_sided_p(statistic: Floats, df: Floats) -> Floats:
    tail = -np.abs(statistic)
    return 2 * np.where(np.isinf(df), ndtr(tail), stdtr(np.minimum(df, 1e12), tail))
