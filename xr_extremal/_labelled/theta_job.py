"""Estimate θ on a tile, with its uncertainty, by any estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.block_choice import choose_blocks
from .._kernels.bootstrap import resample_estimates, summarise
from .._kernels.confidence import calibrated_information, likelihood_interval
from .._kernels.flags import CLIPPED, NO_DATA, NO_INTERVAL
from .._kernels.gev_levels import Theta, fixed_theta
from .._kernels.jit import Floats, Ints
from .._kernels.record import Layout, Results
from .._kernels.semiparametric import semiparametric
from .estimators import BOOTSTRAPS, ESTIMATORS
from .tiles import Tile


@dataclass(frozen=True)
class Resampling:
    n_resamples: int
    seed: int
    mean_length: float | None


@dataclass(frozen=True)
class ThetaJob:
    estimator: str
    keywords: dict[str, Any]  # the kernel's, apart from those that come from lists or maps
    layout: Layout
    uncertainty: str | None = None  # None computes the estimate alone
    level: float = 0.95
    clip: bool = True
    resampling: Resampling | None = None
    ladder: Ints | None = None  # the candidates for block="auto"

    def __call__(self, tile: Tile, chosen: dict[str, Any]) -> Results:
        return self.estimate(tile, chosen)[0]

    def estimate(self, tile: Tile, chosen: dict[str, Any]) -> tuple[Results, Theta]:
        """The outputs, and θ as quantiles need it. Adds the automatic block to ``chosen``."""
        rows, layout = tile.rows, self.layout
        if self.ladder is not None:
            chosen["block"] = choose_blocks(lambda block: self._candidate(tile, block), self.ladder)
        formula = None if self.uncertainty in BOOTSTRAPS else self.uncertainty
        results = self._run(rows, layout, chosen, formula)
        theta = results["theta"]
        if "block" in chosen:
            results["block_size"] = np.where(np.isnan(theta), np.nan, chosen["block"])
            if not ESTIMATORS[self.estimator].screens_blocks:
                results["flag"] |= block_flags(rows, layout, chosen["block"], self.keywords)
        if self.uncertainty in BOOTSTRAPS:
            results |= self._bootstrap(tile, chosen, theta)

        unknown = np.full(len(rows), np.nan)
        information = results.get("information", unknown)
        calibrated = calibrated_information(information, results.get("df", unknown), self.level)
        if self.uncertainty is not None:
            if "lower" not in results or self.uncertainty == "bootstrap-se":
                limits = likelihood_interval(theta, calibrated, self.level)
                results["lower"], results["upper"] = limits
            lacking = np.isnan(results["se"] + results["lower"] + results["upper"])
            results["flag"] |= NO_INTERVAL * (lacking & ~np.isnan(theta))
        if self.clip:
            results["flag"] |= CLIPPED * (theta > 1)
            for name in results.keys() & {"theta", "lower", "upper", "theta_bias_adjusted"}:
                results[name] = np.minimum(results[name], 1)
        return results, Theta(theta, 1 / information, calibrated, 1.0 if self.clip else np.inf)

    def _run(
        self, rows: Floats, layout: Layout, chosen: dict[str, Any], uncertainty: str | None
    ) -> Results:
        estimator = ESTIMATORS[self.estimator]
        known = self.keywords | chosen | {"uncertainty": uncertainty, "level": self.level}
        return estimator.kernel(
            rows, layout, **{k: known[k] for k in estimator.takes if k in known}
        )

    def _candidate(self, tile: Tile, block: int) -> Results:
        tile.check_running()
        chosen = {"block": np.full(len(tile.rows), block), "bias_correction": False}
        return self._run(tile.rows, self.layout, chosen, "influence")

    def _bootstrap(self, tile: Tile, chosen: dict[str, Any], theta: Floats) -> Results:
        assert self.resampling is not None

        def estimate(resamples: Floats, layout: Layout, origins: Ints) -> Floats:
            tile.check_running()
            own = {k: value[origins] if np.ndim(value) else value for k, value in chosen.items()}
            return self._run(resamples, layout, own | {"screen": False}, None)["theta"]

        estimates, lengths = resample_estimates(
            tile.rows,
            self.layout,
            estimate,
            wanted=np.flatnonzero(theta > 0),
            block=chosen.get("block", np.ones(len(theta), np.int64)),
            max_missing=self.keywords.get("max_missing", 0.0),
            n_resamples=self.resampling.n_resamples,
            seed=self.resampling.seed,
            mean_length=self.resampling.mean_length,
        )
        return summarise(theta, estimates, self.level) | {"bootstrap_block": lengths}


@dataclass(frozen=True)
class FixedThetaJob:
    """Stands in for the estimator where the caller has given θ."""

    keywords: dict[str, Any]
    layout: Layout

    def estimate(self, tile: Tile, chosen: dict[str, Any]) -> tuple[Results, Theta]:
        theta = chosen["theta"]
        flag = block_flags(tile.rows, self.layout, chosen["block"], self.keywords)
        results = {"theta": theta, "se": 0 * theta, "lower": theta, "upper": theta}
        return results | {"flag": flag | NO_DATA * np.isnan(theta)}, fixed_theta(theta)


def block_flags(rows: Floats, layout: Layout, block: Ints, keywords: dict[str, Any]) -> Ints:
    """Flag few blocks, heavy ties and seasons, which mislead every analysis of block maxima."""
    sliding, max_missing = keywords.get("sliding", False), keywords["max_missing"]
    results = semiparametric(rows, layout, block=block, sliding=sliding, max_missing=max_missing)
    return results["flag"]
