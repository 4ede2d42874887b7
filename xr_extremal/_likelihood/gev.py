"""Maximum-likelihood fits of one GEV to each row's block maxima.

G(y) = exp(-(1 + ξ (y - μ) / σ)^(-1/ξ)). Slow twins: ``gev_log_likelihood`` in tests/index/slow.py,
and ``test_the_screen_and_the_first_shape`` in tests/tails/test_likelihood.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._stats.blocks import are_piled
from .._stats.maxima import Maxima
from .._stats.sums import group_total
from .density import GEV_EXPOSURE, growth, samples_of, value_scores
from .fit import TailFit, fields_from
from .likelihood import GevLikelihood, with_prior
from .newton import Likelihood, find_optima
from .parameters import LOCATION, LOG_SCALE, N_SHARED, NO_PRIOR, ShapePrior, parameter_bounds
from .rules import few_maxima, maxima_pile_at_lowest
from .tails import GevTail

MIN_MAXIMA = 5  # a convention: two more than the parameters
# Conventions for the starts, which decide only whether a maximum is found.
_OTHER_SHAPES = (0.0, 0.5, -0.4, 1.5)  # if the L-moments' shape fails
_LOWEST_START = -0.8  # clear of -1, where the model ends
_ROOM = 1.1  # the least scale, over that which just holds the sample


@dataclass(frozen=True, kw_only=True)
class GevFit(GevTail, TailFit):
    @property
    def n_blocks(self) -> Ints:
        return self.size

    def sample_likelihood(self) -> Likelihood:
        return GevLikelihood(samples_of(self.values, self.size, GEV_EXPOSURE))

    def residuals(self) -> Floats:
        """Each maximum's standard Gumbel variate, -log(-log G)."""
        return self.reduced(self.variates(self.centre[:, None] + self.unit[:, None] * self.values))

    def placed(self) -> tuple[Floats, Floats]:
        """The μ and log σ of each (row, maximum), standardized."""
        return self.parameters[:, LOCATION, None], self.parameters[:, LOG_SCALE, None]

    def value_scores(self) -> Floats:
        """The derivatives of each maximum's term in its μ, log σ and ξ, as (3, row, maximum)."""
        loc, log_scale = self.placed()
        inverse_scale = np.nan_to_num(np.exp(-log_scale))
        z = (self.values - loc) * inverse_scale
        scores = value_scores(z, self.size, self.shape, GEV_EXPOSURE)
        scores[LOCATION] *= inverse_scale
        return scores

    def scores(self) -> Floats:
        """(parameter, row, maximum)."""
        return np.concatenate([self.value_scores(), np.zeros((1, *self.values.shape))])


class StandardMaxima(NamedTuple):
    """Each row's maxima, less their median and over their interquartile range, and screened."""

    values: Floats
    ordered: Floats
    size: Ints
    centre: Floats
    unit: Floats
    flag: Ints
    usable: Mask  # whether a fit is worth trying


def standardize(maxima: Maxima) -> StandardMaxima:
    n, ordered = maxima.n_blocks, np.sort(maxima.values, axis=1)
    low, lower, centre, upper, high = (
        ordered[np.arange(len(n)), quarter * (n - 1) // 4] for quarter in range(5)
    )
    unit = np.where(upper > lower, upper - lower, np.where(high > low, high - low, 1.0))
    values, ordered = ((y - centre[:, None]) / unit[:, None] for y in (maxima.values, ordered))
    return StandardMaxima(values, ordered, n, centre, unit, *_screen(ordered, n, maxima.overlap))


def _screen(ordered: Floats, n: Ints, overlap: Ints) -> tuple[Ints, Mask]:
    """The flags of sorted maxima, and whether a fit is worth trying."""
    place, repeats = np.arange(1, ordered.shape[1]), ordered[:, 1:] == ordered[:, :-1]
    first_copy = np.maximum.accumulate(np.where(repeats, 0, place), axis=1)
    n_commonest = (place - first_copy).max(1, initial=0) + 1
    n_lowest = (ordered == ordered[:, :1]).sum(1)
    enough = n > (MIN_MAXIMA - 2) * overlap + 1
    degenerate = maxima_pile_at_lowest(n_lowest, n, overlap)
    of_ties = np.where(are_piled(n_lowest, n_commonest, n, overlap), Flag.HEAVY_TIES, 0)
    flag = np.where(enough, few_maxima(n, overlap) | of_ties | degenerate, Flag.FEW_BLOCKS)
    return flag, enough & (degenerate == 0)


def l_moment_shape(ordered: Floats, n: Ints) -> Floats:
    """The approximation of Hosking, Wallis and Wood (1985), for sorted maxima."""
    y, i = np.where(np.isnan(ordered), 0, ordered), np.arange(ordered.shape[1], dtype=np.float64)
    b0 = group_total(y)
    b1 = group_total(y * i) / (n - 1)
    b2 = group_total(y * (i * (i - 1))) / ((n - 1) * (n - 2))
    c = (2 * b1 - b0) / (3 * b2 - b0) - np.log(2) / np.log(3)
    return -(7.8590 + 2.9554 * c) * c


def starting_values(sample: StandardMaxima, prior: ShapePrior) -> Floats:
    """(row, start, parameter). They match the quartiles, which, unlike L-moments, always exist."""
    first = np.maximum(l_moment_shape(sample.ordered, sample.size), _LOWEST_START)
    shapes = prior.starts(np.column_stack([first, np.tile(_OTHER_SHAPES, (first.size, 1))]))
    lower, median, upper = (growth(w, shapes) for w in -np.log(np.log([4, 2, 4 / 3])))
    # Widen until the support holds the sample.
    highest = np.take_along_axis(sample.ordered, sample.size[:, None] - 1, 1)
    end = np.where(shapes > 0, sample.ordered[:, :1], highest)
    scale = np.maximum(1 / (upper - lower), -_ROOM * end * shapes / (1 + shapes * median))
    starts = np.stack([-scale * median, np.log(scale), shapes, np.zeros_like(scale)], axis=2)
    starts[~sample.usable] = np.nan
    return starts


def fit_gev(maxima: Maxima, prior: ShapePrior = NO_PRIOR) -> GevFit:
    sample = standardize(maxima)
    likelihood = GevLikelihood(samples_of(sample.ordered, sample.size, GEV_EXPOSURE))
    bounds = parameter_bounds(sample.size.size, N_SHARED, prior)
    found = find_optima(with_prior(likelihood, prior), bounds, starting_values(sample, prior))
    failed = sample.usable & np.isnan(found.log_likelihood)
    found.covariance[maxima.overlap > 1] = np.nan  # overlapping maxima are not independent
    return GevFit(
        values=sample.values,
        size=sample.size,
        centre=sample.centre,
        unit=sample.unit,
        prior=prior,
        **fields_from(found, sample.flag | failed * Flag.NOT_CONVERGED),
    )


#: The ways to fit a GEV to maxima. One that maximises no likelihood names another ``interval``.
GEV_FITTERS: dict[str, Callable[[Maxima, ShapePrior], GevFit]] = {"mle": fit_gev}
