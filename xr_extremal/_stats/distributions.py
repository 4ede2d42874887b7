"""Student's t, with infinite degrees of freedom for the normal distribution."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._arrays import Floats

_MOST_DF = 1e12  # t is normal here to about 12 digits, and SciPy is never handed an infinity


def t_quantile(df: Floats, p: float) -> Floats:
    distinct, which = np.unique(df, return_inverse=True)  # cells mostly share theirs
    quantiles = np.where(np.isinf(distinct), ndtri(p), stdtrit(np.minimum(distinct, _MOST_DF), p))
    return quantiles[which].reshape(np.shape(df))


def two_sided_p(statistic: Floats, df: Floats) -> Floats:
    tail = -np.abs(statistic)
    return 2 * np.where(np.isinf(df), ndtr(tail), stdtr(np.minimum(df, _MOST_DF), tail))
