"""Maximum-likelihood fits of one GEV to each row's block maxima.

G(y) = exp(-(1 + ξ (y - μ) / σ)^(-1/ξ)). Slow twins: ``gev_log_likelihood`` in tests/index/slow.py,
and ``test_the_screen_and_the_first_shape`` in tests/tails/test_likelihood.py.
"""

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
from .likelihood import GevLikelihood, Tempered, with_prior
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
    # These two are for sliding maxima, as in ``Maxima``.
    worth: Floats | None = None
    repeats: Ints | None = None

    @property
    def n_blocks(self) -> Ints:
        return self.size if self.repeats is None else self.repeats.sum(1)

    @property
    def power(self) -> Floats:
        """Of the likelihood, which makes overlapping blocks count as the disjoint ones would."""
        return np.ones(self.size.size) if self.worth is None else self.worth

    @property
    def weights(self) -> Floats:
        """Of each (row, maximum) in the likelihood."""
        return self.power[:, None] * (1 if self.repeats is None else self.repeats)

    @property
    def log_likelihood(self) -> Floats:
        """With every block at its full weight."""
        standardized = self.penalised_log_likelihood + self.penalty
        return standardized / self.power - self.n_blocks * np.log(self.unit)

    def sample_likelihood(self) -> Likelihood:
        return _likelihood(self.values, self.size, self.repeats, self.worth)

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
        return np.concatenate(
            [self.weights * self.value_scores(), np.zeros((1, *self.values.shape))]
        )


def _likelihood(
    values: Floats, size: Ints, repeats: Ints | None, worth: Floats | None
) -> Likelihood:
    weights = None if repeats is None else repeats.astype(np.float64)
    whole = GevLikelihood(samples_of(values, size, GEV_EXPOSURE, weights))
    return whole if worth is None else Tempered(whole, worth)


class StandardMaxima(NamedTuple):
    """Each row's maxima, less their median and over their interquartile range, and screened."""

    values: Floats
    ordered: Floats
    size: Ints
    centre: Floats
    unit: Floats
    flag: Ints
    usable: Mask  # whether a fit is worth trying
    repeats: Ints | None = None  # of the ordered values


def standardize(maxima: Maxima) -> StandardMaxima:
    n, ordered = maxima.n_blocks, np.sort(maxima.values, axis=1)
    size, repeats, places = n, None, np.arange(5) * (n[:, None] - 1) // 4
    if maxima.repeats is not None:
        repeats = np.take_along_axis(maxima.repeats, np.argsort(maxima.values, 1, "stable"), 1)
        size = np.count_nonzero(repeats, axis=1)
        places = (repeats.cumsum(1)[:, None] <= places[..., None]).sum(2)
        places = np.minimum(places, size[:, None] - 1)  # an empty row would pass its end
    low, lower, centre, upper, high = np.take_along_axis(ordered, places, 1).T
    unit = np.where(upper > lower, upper - lower, np.where(high > low, high - low, 1.0))
    values, ordered = ((y - centre[:, None]) / unit[:, None] for y in (maxima.values, ordered))
    flag, usable = _screen(ordered, n, maxima.overlap, repeats)
    return StandardMaxima(values, ordered, size, centre, unit, flag, usable, repeats)


def _screen(
    ordered: Floats, n: Ints, overlap: Ints, repeats: Ints | None = None
) -> tuple[Ints, Mask]:
    """The flags of sorted maxima, and whether a fit is worth trying."""
    count = np.ones((1, ordered.shape[1]), np.int64) if repeats is None else repeats
    so_far, is_new = count.cumsum(1), np.diff(ordered, prepend=np.nan) != 0
    n_below = np.maximum.accumulate(np.where(is_new, so_far - count, 0), axis=1)
    n_commonest = (so_far - n_below).max(1)
    n_lowest = (count * (ordered == ordered[:, :1])).sum(1)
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
    return shape_from_moments(b0, b1, b2)


def shape_from_moments(b0: Floats, b1: Floats, b2: Floats) -> Floats:
    """From probability-weighted moments, or any one multiple of them."""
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
    likelihood = _likelihood(sample.ordered, sample.size, sample.repeats, maxima.worth)
    bounds = parameter_bounds(sample.size.size, N_SHARED, prior)
    found = find_optima(with_prior(likelihood, prior), bounds, starting_values(sample, prior))
    failed = sample.usable & np.isnan(found.log_likelihood)
    return GevFit(
        values=sample.values,
        size=sample.size,
        centre=sample.centre,
        unit=sample.unit,
        prior=prior,
        worth=maxima.worth,
        repeats=maxima.repeats,
        **fields_from(found, sample.flag | failed * Flag.NOT_CONVERGED),
    )
