"""Fit the GEV on a tile, and derive marginal quantiles and return levels from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.flags import NO_INTERVAL
from .._kernels.gev_fit import GevFit, fit_gev
from .._kernels.gev_levels import Theta, fixed_theta, implied_marginal, level_uncertainty, levels
from .._kernels.jit import Floats
from .._kernels.maxima import Maxima, block_maxima
from .._kernels.record import Layout, Results
from .._kernels.years import Years, steps_per_year, year_maxima
from .theta_job import FixedThetaJob, ThetaJob, block_flags
from .tiles import Tile


@dataclass(frozen=True)
class QuantileJob:
    theta: ThetaJob | FixedThetaJob
    log_probabilities: Floats  # of not lying further out in the tail
    level: float | None  # None computes the quantiles alone
    sign: float

    def __call__(self, tile: Tile, chosen: dict[str, Any]) -> Results:
        results, theta = self.theta.estimate(tile, chosen)
        maxima = block_maxima(
            tile.rows,
            self.theta.layout,
            block=chosen["block"],
            sliding=False,
            max_missing=self.theta.keywords["max_missing"],
        )
        fit = fit_gev(maxima)
        variates = -np.log(-np.outer(maxima.mean_size, self.log_probabilities))
        found = _levels("marginal_quantile", fit, variates, theta, self.level, self.sign)
        found["flag"] |= results["flag"]
        return {"n_blocks": maxima.n_blocks} | results | found


@dataclass(frozen=True)
class GevJob:
    keywords: dict[str, Any]  # sliding and max_missing
    layout: Layout
    years: Years | None
    periods: Floats | None
    level: float | None
    marginal: ThetaJob | FixedThetaJob | None
    sign: float

    def maxima(self, tile: Tile, chosen: dict[str, Any]) -> tuple[Maxima, Floats]:
        """The block maxima, and the number of blocks in a year where that is needed."""
        if "block" not in chosen:
            assert self.years is not None
            maxima = year_maxima(tile.rows, self.years, self.keywords["max_missing"])
            return maxima, np.ones(len(tile.rows))
        maxima = block_maxima(tile.rows, self.layout, block=chosen["block"], **self.keywords)
        steps = np.nan if self.years is None else steps_per_year(tile.rows, self.years)
        return maxima, steps / maxima.mean_size

    def __call__(self, tile: Tile, chosen: dict[str, Any]) -> Results:
        maxima, per_year = self.maxima(tile, chosen)
        fit = fit_gev(maxima)
        results = fit.results()
        if self.periods is not None:
            variates = -np.log(-np.log1p(-1 / self.periods) / per_year[:, None])
            one = fixed_theta(np.ones(len(per_year)))
            results |= _levels("return_level", fit, variates, one, self.level, self.sign)
        if self.marginal is not None:
            estimated, theta = self.marginal.estimate(tile, chosen)
            results |= implied_marginal(fit, maxima.mean_size, theta)
            results["flag"] = results["flag"] | estimated["flag"]
        elif "block" in chosen:
            screened = block_flags(tile.rows, self.layout, chosen["block"], self.keywords)
            results["flag"] = results["flag"] | screened
        for name in results.keys() & {"loc", "marginal_loc"}:
            results[name] = self.sign * results[name]
        return results


def _levels(
    name: str, fit: GevFit, variates: Floats, theta: Theta, level: float | None, sign: float
) -> Results:
    values = levels(fit, variates, theta)
    if level is None:
        unknown = dict.fromkeys((f"{name}_{s}" for s in ("se", "lower", "upper")), values * np.nan)
        return {name: sign * values, **unknown, "flag": fit.flag.copy()}
    se, lower, upper = level_uncertainty(fit, variates, theta, level)
    lacking = (np.isnan(se + lower + upper) & ~np.isnan(values)).any(1)
    lower, upper = (lower, upper) if sign > 0 else (-upper, -lower)
    return {
        name: sign * values,
        f"{name}_se": se,
        f"{name}_lower": lower,
        f"{name}_upper": upper,
        "flag": fit.flag | NO_INTERVAL * lacking,
    }
