"""What is read from a generalized Pareto fit: its parameters, its quantiles and its yearly scale.

The formulas are in docs/methods/thresholds.md, and ``test_levels_follow_the_formulas`` in
tests/tails/test_gpd.py holds the results to them.
"""

from collections.abc import Callable

import numpy as np

from ..._arrays import Floats, Mask
from ..._flags import Flag
from ..._index import ThetaEstimate
from ..._likelihood.fit import KnownTheta
from ..._likelihood.parameters import LOG_RATE
from ..._stats.layout import Results
from ..questions import YearScale, estimate_quantiles
from .fit import GpdFit
from .inference import GpdInference
from .sample import ExcessSample

_ROUNDING = 1e-9  # relative; the quantile that is the threshold itself must not fall below it


def in_every_climate(inference: GpdInference, sample: ExcessSample) -> Results:
    fit, theta = inference.fit, sample.theta
    assert theta.uncertainty is not None
    per_year = {} if sample.record is None else {"values_per_year": sample.record.per_year}
    return {
        **sample.found.results,
        **per_year,
        "n_peaks": fit.size,
        "shape": fit.shape,
        "shape_se": inference.shape_se,
        "rate": fit.rate,
        "rate_se": fit.rate * fit.se(LOG_RATE),
        "theta": theta.theta,
        "theta_se": theta.uncertainty.se,
        "log_likelihood": fit.log_likelihood,
    }


def for_single_values(
    fit: GpdFit, sample: ExcessSample
) -> tuple[GpdFit, Callable[[Floats], Floats]]:
    """The fit that quantiles are read from, and its variates for probabilities of exceedance.

    One value exceeds a level with the probability p if one fitted excess does so with p over the
    cluster size. Only for peaks is that size uncertain, and it then takes the place of θ.
    """
    size = sample.cluster_size[:, None]

    def to_variates(probability: Floats) -> Floats:
        return -np.log(-np.log1p(-probability / size) * size)

    if sample.are_peaks:
        known = _known(sample.theta)._replace(estimate=sample.cluster_size, cap=np.inf)
        return fit.with_theta(known), to_variates
    return fit, to_variates


def marginal_quantiles(
    fit: GpdFit, sample: ExcessSample, asked: Floats, confidence: float | None
) -> Results:
    """For the probabilities of exceedance that were ``asked`` for."""
    fit, to_variates = for_single_values(fit, sample)
    found = estimate_quantiles(fit, asked, to_variates, sample.n_valid, confidence)
    below = asked > (fit.rate * sample.cluster_size)[:, None] * (1 + _ROUNDING)
    return blank_below_threshold(found, "marginal_quantile", below)


def for_years(fit: GpdFit, sample: ExcessSample) -> tuple[GpdFit, YearScale]:
    """The fit that return levels are read from. Peaks are whole clusters, and so need no θ."""
    assert sample.record is not None
    per_year = sample.record.per_year
    scale = YearScale(per_year, fit.n_values / per_year, sample.are_peaks)
    return fit if sample.are_peaks else fit.with_theta(_known(sample.theta)), scale


def blank_below_threshold(found: Results, name: str, below: Mask) -> Results:
    """The model says nothing of levels below its threshold."""
    cleared = {key: np.where(below, np.nan, found[key]) for key in found if key.startswith(name)}
    flag = np.where(below, Flag.FEW_EXCEEDANCES, found[f"{name}_flag"])
    return found | cleared | {f"{name}_flag": flag}


def _known(theta: ThetaEstimate) -> KnownTheta:
    assert theta.uncertainty is not None
    information = theta.uncertainty.information
    return KnownTheta(theta.theta, 1 / information, information, 1.0)
