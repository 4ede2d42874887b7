"""Maximum-likelihood generalized Pareto fits to each row's excesses.

P(X > u + y) = ζ (1 + ξy / σ)^(-1/ξ), where ζ is the rate at which u is exceeded. Slow twin:
``log_likelihood`` in tests/tails/slow_tails.py.
"""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints
from ..._flags import Flag
from ..._likelihood.levels import TailFit, fields_from
from ..._likelihood.likelihood import Samples, plain_samples
from ..._likelihood.newton import find_optima
from ..._likelihood.parameters import ANCHOR, LOG_THETA, N_SHARED, ShapePrior, parameter_bounds
from ..._stats.sums import group_total

MIN_EXCESSES, _DOUBTFUL_EXCESSES = 5, 20
_OTHER_SHAPES = (0.0, -0.4, 0.9)  # to start from, if the moments' shape fails


@dataclass(frozen=True, kw_only=True)
class GpdFit(TailFit):
    """Its centre is the threshold."""

    pareto = True
    n_values: Ints

    @property
    def rate(self) -> Floats:
        return self.size / np.where(self.n_values > 0, self.n_values, np.nan)

    @property
    def origin(self) -> Floats:
        return self.centre

    @property
    def log_likelihood(self) -> Floats:
        """Of the excesses alone."""
        of_rate = self.size * np.log(self.rate) + (self.n_values - self.size) * np.log1p(-self.rate)
        return self.unpenalised_peak - of_rate

    def reduced(self, variates: Floats) -> Floats:
        probability = -np.expm1(-np.exp(-variates - self.parameters[:, LOG_THETA, None]))
        return self.parameters[:, ANCHOR, None] - np.log(probability)

    def unreduced(self, y: Floats) -> Floats:
        probability = np.minimum(np.exp(self.parameters[:, ANCHOR, None] - y), 1)
        return -np.log(-np.log1p(-probability)) - self.parameters[:, LOG_THETA, None]

    def lowest_variate(self) -> Floats:
        return self.unreduced(np.maximum(self.parameters[:, ANCHOR, None] / 2, -1))

    def samples(self) -> Samples:
        return _of_excesses(super().samples(), self.n_values)

    def excess_scores(self) -> Floats:
        """The scores for log σ and ξ, as (2, excess) with those of all rows in order."""
        used = self.values == self.values
        return np.array([scores[used] for scores in self.value_scores()[1:]])


def _of_excesses(samples: Samples, n_values: Ints) -> Samples:
    return samples._replace(pareto=True, n_others=(n_values - samples.size).astype(np.float64))


def fit_gpd(excesses: Floats, threshold: Floats, n_values: Ints, prior: ShapePrior) -> GpdFit:
    """The rows of excesses end in NaN."""
    size = (excesses == excesses).sum(1)
    unit = np.fmax.reduce(excesses, axis=1)
    values, usable = excesses / unit[:, None], (size >= MIN_EXCESSES) & (size != n_values)
    starts = _starts(values, size, n_values, prior)
    starts[~usable] = np.nan
    samples = _of_excesses(plain_samples(values, size, prior), n_values)
    found = find_optima(samples, starts, parameter_bounds(N_SHARED, prior))
    flag = (usable & np.isnan(found.peak)) * Flag.NOT_CONVERGED
    flag |= (size < _DOUBTFUL_EXCESSES) * Flag.FEW_EXCEEDANCES
    return GpdFit(
        values=values,
        size=size,
        centre=threshold,
        unit=unit,
        prior=prior,
        n_values=n_values,
        **fields_from(found, flag),
    )


def _starts(values: Floats, size: Ints, n_values: Ints, prior: ShapePrior) -> Floats:
    """(row, start, parameter). The mean is σ / (1 - ξ), and the variance mean² / (1 - 2ξ)."""
    values = np.fmax(values, 0)
    mean, square = (group_total(power) / size for power in (values, values**2))
    shape = np.maximum((1 - mean**2 / np.maximum(square - mean**2, 1e-9)) / 2, -0.6)
    shapes = np.column_stack([shape, np.tile(_OTHER_SHAPES, (len(size), 1))])
    shapes = np.full((len(size), 1), prior.mean) if prior.fixed else shapes
    # The largest excess is 1, which the support must hold.
    scale = np.maximum(mean[:, None] * np.maximum(1 - shapes, 0.1), -1.05 * shapes)
    columns = (np.log(size / n_values)[:, None], np.log(scale), shapes, 0.0)
    return np.stack(np.broadcast_arrays(*columns), axis=2)
