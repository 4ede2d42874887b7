"""Where a fit above a threshold cannot be trusted: see docs/methods/thresholds.md."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.rule import rule
from ..._diagnostics.years import years_lost_to_gaps
from ..._engine.model import Batch
from ..._flags import Flag
from ..._stats.layout import Layout
from ..._stats.years import Years
from ..checks import effective_number, maxima_contradict
from ..questions import check_quantiles
from .dependence import dependence_of_excesses, dependence_of_peaks
from .drift import drift_flags
from .fit import GpdFit
from .inference import GpdInference
from .outliers import outlier_among_excesses
from .quantities import for_single_values, for_years
from .rounding import few_distinct_excesses, rounding_shifts_excesses
from .sample import ExcessSample

# Conventions. A year with fewer of its values counts as lost to gaps. Quantiles are checked only
# well above the threshold, since the fit matches the count at the threshold by construction.
_LEAST_OF_YEAR = 0.5
_OF_THRESHOLDS_RATE = 0.5
# These leave the distribution of a value that is picked at random well defined.
_CYCLES = Flag.SEASONAL | Flag.CYCLE


def theta_flags(sample: ExcessSample) -> Ints:
    return sample.theta.flag & ~_CYCLES


def sample_flags(sample: ExcessSample, layout: Layout, of_drift: bool) -> Ints:
    """With those of the screen for drift, if they are wanted."""
    flag = sample.found.spells.flag & ~_CYCLES
    flag |= rounding_shifts_excesses(sample.rounding) | few_distinct_excesses(sample.rounding)
    if of_drift:
        row, position, _ = sample.found.exceedances
        flag |= drift_flags(sample.found.rows, layout, row, position, sample.mean_excess)
    return flag


def fit_flags(inference: GpdInference) -> Ints:
    lacks_error = np.isnan(inference.shape_se) & ~np.isnan(inference.fit.shape)
    flag = inference.fit.flag | outlier_among_excesses(inference.fit)
    return flag | np.where(lacks_error, Flag.NO_INTERVAL, 0)


def quantile_flags(fit: GpdFit, sample: ExcessSample, batch: Batch, asked: Floats) -> Ints:
    """Hold the fit against the numbers of values above its quantiles."""
    fit, to_variates = for_single_values(fit, sample)
    highest = _OF_THRESHOLDS_RATE * fit.rate * sample.cluster_size
    poor = check_quantiles(
        batch, fit, asked, to_variates, sample.n_valid, highest, sample.overrated
    )
    return np.where(poor, Flag.POOR_FIT, 0)


def yearly_flags(fit: GpdFit, sample: ExcessSample, layout: Layout, years: Years) -> Ints:
    """Hold the fit against the annual maxima, and the clusters against independence."""
    assert sample.record is not None
    fit, scale = for_years(fit, sample)
    maxima, year = sample.record.whole_years()
    rates = np.where(maxima <= fit.centre[:, None], np.inf, scale.rates(fit.variates(maxima)))
    poor = maxima_contradict(rates, effective_number(maxima, year), fitted_to_them=False)
    flag = np.where(poor, Flag.POOR_FIT, 0)
    if sample.are_peaks:
        flag |= dependence_of_peaks(sample, sample.record, layout, years)
    else:
        flag |= dependence_of_excesses(sample, sample.record, years)
    return np.where(np.isnan(fit.shape), 0, flag) | years_lost_to_gaps(
        sample.record, _LEAST_OF_YEAR
    )


class FittedBulk(NamedTuple):
    """One entry for each row."""

    shape: Floats
    shape_se: Floats
    shape_is_free: Mask | bool  # of any prior
    n_clusters: Floats
    n_years: Floats


def fitted_bulk(inference: GpdInference, sample: ExcessSample, n_years: Floats) -> FittedBulk:
    fit, n_clusters = inference.fit, sample.found.spells.n_exceedances * sample.theta.theta
    return FittedBulk(fit.shape, inference.shape_se, fit.prior.precision == 0, n_clusters, n_years)


@rule(Flag.UNSTABLE_LEVEL, source='studies/thresholds.py ("low_thresholds")')
def bounded_by_the_bulk(
    bulk: FittedBulk,
    rates: Floats,
    *,
    per_year: float = 8.5,
    errors: float = 4.0,
    times: float = 5.0,
) -> Mask:
    """Over {per_year:g} clusters a year were fitted, the shape is over {errors:g} standard errors
    below 0, and the record would pass the level fewer than {times:g} times.

    The shape of a light tail rises with the level. Above a low threshold it is therefore too
    negative for rare levels, and the many excesses make the limits too narrow to allow for that.
    The result is (row, level), for levels with these yearly ``rates``.
    """
    bounded = (bulk.shape < -errors * bulk.shape_se) & (bulk.shape_se > 0)
    doubtful = bounded & (bulk.n_clusters > per_year * bulk.n_years) & bulk.shape_is_free
    return doubtful[:, None] & (rates * bulk.n_years[:, None] < times)
