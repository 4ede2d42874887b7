"""Maximum-likelihood generalized Pareto fits to each row's excesses.

P(X > u + y) = ζ (1 + ξy / σ)^(-1/ξ), where ζ is the rate at which u is exceeded. Slow twin:
``log_likelihood`` in tests/tails/slow_tails.py.
"""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.rule import rule
from ..._flags import Flag
from ..._likelihood.density import PARETO_EXPOSURE, samples_of, value_scores
from ..._likelihood.fit import TailFit, fields_from
from ..._likelihood.likelihood import ParetoLikelihood, with_prior
from ..._likelihood.newton import Likelihood, find_optima
from ..._likelihood.parameters import LOG_SCALE, N_SHARED, ShapePrior, parameter_bounds
from ..._likelihood.tails import ParetoTail
from ..._stats.sums import group_total

MIN_EXCESSES = 5  # a convention: two more than the parameters
# Conventions for the starts, which decide only whether a maximum is found.
_OTHER_SHAPES = (0.0, -0.4, 0.9)  # if the moments' shape fails
_LOWEST_START = -0.6  # clear of -1, where the model ends
_LEAST_SCALE = 0.1  # of the mean excess, for shapes near or above 1, which have no mean
_ROOM = 1.05  # the least scale, over that which just holds the sample


@rule(Flag.FEW_EXCEEDANCES, source="A convention: ten for each of the scale and the shape.")
def few_excesses(n: Ints, *, least: int = 20) -> Mask:
    """A generalized Pareto fit rests on fewer than {least} excesses."""
    return n < least


@dataclass(frozen=True, kw_only=True)
class GpdFit(ParetoTail, TailFit):
    n_values: Ints

    @property
    def rate(self) -> Floats:
        return self.size / np.where(self.n_values > 0, self.n_values, np.nan)

    @property
    def log_likelihood(self) -> Floats:
        """Of the excesses alone."""
        of_rate = self.size * np.log(self.rate) + (self.n_values - self.size) * np.log1p(-self.rate)
        return super().log_likelihood - of_rate

    def sample_likelihood(self) -> Likelihood:
        return _likelihood(self.values, self.size, self.n_values)

    def excess_scores(self) -> Floats:
        """The scores for log σ and ξ, as (2, excess) with those of all rows in order."""
        z, used = self.values * np.exp(-self.parameters[:, LOG_SCALE, None]), ~np.isnan(self.values)
        _, by_scale, by_shape = value_scores(z, self.size, self.shape, PARETO_EXPOSURE)
        return np.array([by_scale[used], by_shape[used]])


def _likelihood(values: Floats, size: Ints, n_values: Ints) -> Likelihood:
    return ParetoLikelihood(samples_of(values, size, PARETO_EXPOSURE), n_values)


def fit_gpd(excesses: Floats, threshold: Floats, n_values: Ints, prior: ShapePrior) -> GpdFit:
    """The rows of excesses end in NaN."""
    size = (excesses == excesses).sum(1)
    unit = np.fmax.reduce(excesses, axis=1)
    values, usable = excesses / unit[:, None], (size >= MIN_EXCESSES) & (size != n_values)
    starts = _starts(values, size, n_values, prior)
    starts[~usable] = np.nan
    likelihood = with_prior(_likelihood(values, size, n_values), prior)
    found = find_optima(likelihood, parameter_bounds(size.size, N_SHARED, prior), starts)
    failed = usable & np.isnan(found.log_likelihood)
    return GpdFit(
        values=values,
        size=size,
        centre=threshold,
        unit=unit,
        prior=prior,
        n_values=n_values,
        **fields_from(found, few_excesses(size) | failed * Flag.NOT_CONVERGED),
    )


def _starts(values: Floats, size: Ints, n_values: Ints, prior: ShapePrior) -> Floats:
    """(row, start, parameter). The mean is σ / (1 - ξ), and the variance mean² / (1 - 2ξ)."""
    values = np.fmax(values, 0)
    mean, square = (group_total(power) / size for power in (values, values**2))
    shape = np.maximum((1 - mean**2 / np.maximum(square - mean**2, 0)) / 2, _LOWEST_START)
    shapes = prior.starts(np.column_stack([shape, np.tile(_OTHER_SHAPES, (len(size), 1))]))
    # The largest excess is 1, which the support must hold.
    scale = np.maximum(mean[:, None] * np.maximum(1 - shapes, _LEAST_SCALE), -_ROOM * shapes)
    columns = (np.log(size / n_values)[:, None], np.log(scale), shapes, 0.0)
    return np.stack(np.broadcast_arrays(*columns), axis=2)
