"""Marginal quantiles from block maxima and θ, as in Northrop (2015, section 4).

The maximum of b values has the distribution G = F^(bθ), by equation (1). So the level that one
value exceeds with the probability p solves -log G(x) = -b θ log(1 - p), where G is a GEV that is
fitted to the disjoint maxima. Its limits profile the sum of the GEV's log-likelihood and the
adjusted one of θ, since the two factorise by equation (4).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._arrays import Floats
from .._engine.model import Batch, Model, Spec
from .._flags import Flag
from .._index import GivenTheta, ThetaModel
from .._likelihood.gev import fit_gev
from .._likelihood.parameters import ShapePrior
from .._stats.blocks import BlockSpec
from .._stats.layout import Results, valid_per_row
from .._stats.maxima import block_maxima
from .._tails import (
    check_quantiles,
    estimate_quantiles,
    outlier_among_maxima,
    prior_for_rows,
    with_flags,
)
from .._tails.gev import allow_for_pooling, block_groups

_HIGHEST_PER_BLOCK = 0.5  # exceedances; commoner levels lie below most maxima, so go unchecked


@dataclass(frozen=True)
class QuantileModel(Model):
    theta: ThetaModel | GivenTheta
    blocks: BlockSpec
    prior: ShapePrior
    quantiles: Floats  # probabilities of exceedance
    confidence: float | None  # None finds no limits

    def fit(self, batch: Batch, spec: Spec) -> Results:
        return next(self.fit_each(batch, [spec]))

    def fit_each(self, batch: Batch, specs: Sequence[Spec]) -> Iterator[Results]:
        n_valid = valid_per_row(batch.rows)
        estimates = self.theta.estimate_each(batch, specs)
        for spec, (results, known, block) in zip(specs, estimates, strict=True):
            maxima = block_maxima(batch.rows, batch.layout, self.blocks._replace(length=block))
            fit = fit_gev(maxima, prior_for_rows(self.prior, spec))
            if batch.layout.n_series > 1:
                fit = allow_for_pooling(fit, maxima, block_groups(batch, block))
            fit, b = fit.with_theta(known), maxima.mean_size
            to_variates, highest = partial(_variates, b[:, None]), _HIGHEST_PER_BLOCK / b
            answers = estimate_quantiles(fit, self.quantiles, to_variates, n_valid, self.confidence)
            poor = check_quantiles(batch, fit, self.quantiles, to_variates, n_valid, highest)
            everything = {"n_blocks": maxima.n_blocks} | results | answers
            flag = results["flag"] | fit.flag | outlier_among_maxima(maxima)
            # Quantiles rest on θ_b, which a short block does not bias.
            everything = with_flags(everything, flag & ~Flag.SHORT_BLOCK | poor * Flag.POOR_FIT)
            yield everything | {"flag": everything["flag"] | flag}


def _variates(b: Floats, p: Floats) -> Floats:
    """The Gumbel variate -log(-log G(x)) if θ were 1. The fit takes off log θ itself."""
    return -np.log(-b * np.log1p(-p))
