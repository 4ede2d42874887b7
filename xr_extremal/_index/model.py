"""θ by any estimator, with its uncertainty."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._engine.model import Batch, Model, Spec
from .._engine.sampling import BLOCK, GIVEN_THETA, RUN, thresholded
from .._flags import Flag
from .._likelihood.fit import KnownTheta, fixed_theta
from .._stats.blocks import BlockSpec
from .._stats.layout import Layout, Results
from .block_choice import SHORTEST_BLOCK, choose_blocks, choose_to_extrapolate
from .block_rules import short_block
from .bootstrap import Resampling, resample_estimates, summarise
from .estimators import BOOTSTRAPS, ESTIMATORS
from .limits import calibrated_information, likelihood_interval
from .semiparametric import screened
from .slow_variability import (
    CLEAR_MEMORY,
    SHORTEST_CELL,
    allow_for_slow_variability,
    likelihood_misses_slow_variability,
)
from .threshold_influence import as_proportion
from .tuning import ThetaEstimate, Tuning, Uncertainty, pick_rows, replace_rows

#: Causes of clustering that neither a longer block nor a wider interval mends.
NOT_STATIONARY = Flag.SEASONAL | Flag.TREND | Flag.CYCLE | Flag.MIXED
_SUSPECT_RATIO = 3  # of the variance by cluster to the likelihood's; geometric clusters give 2 - θ
_MISSING_IN_SCREEN = 0.1  # a convention, so that scattered gaps leave the screen enough blocks


class ThetaFit(NamedTuple):
    results: Results
    known: KnownTheta  # θ_b, as quantiles need it
    block: Ints  # as given, or as chosen


class _Inference(NamedTuple):
    uncertainty: Uncertainty | None
    results: Results  # the method's own output variables
    flag: Ints


@dataclass(frozen=True)
class ThetaModel(Model):
    estimator: str
    tuning: Tuning  # its arrays are filled in from each Spec
    clip: bool = True
    resampling: Resampling | None = None
    ladder: Ints | None = None  # the candidates for block="auto"
    flags_short_block: bool = False  # quantiles and trends need only θ_b, and any block gives that
    widens: bool = True  # whether errors take in slow variability
    as_published: bool = False  # whether to flag a likelihood's error, and not to widen it

    def fit(self, batch: Batch, spec: Spec) -> Results:
        return next(self.fit_each(batch, [spec]))

    def fit_each(self, batch: Batch, specs: Sequence[Spec]) -> Iterator[Results]:
        return (fit.results for fit in self.estimate_each(batch, specs))

    def estimate_each(self, batch: Batch, specs: Sequence[Spec]) -> Iterator[ThetaFit]:
        estimator = ESTIMATORS[self.estimator]
        # Blocks alone share their rows. Thresholds may each change them.
        for group in [specs] if estimator.threshold == "none" else ([spec] for spec in specs):
            rows, threshold = thresholded(batch, group[0])
            shared = replace(self.tuning, threshold=threshold, run=group[0][RUN])
            tunings = [shared.with_block(spec[BLOCK]) for spec in group]
            if self.ladder is not None:
                yield self._complete(batch, *self._at_chosen_block(batch, shared, self.ladder))
                continue
            estimates = estimator.estimate_each(rows, batch.layout, tunings)
            for tuning, estimate in zip(tunings, estimates, strict=True):
                yield self._complete(batch._replace(rows=rows), tuning, estimate)

    def _at_chosen_block(
        self, batch: Batch, tuning: Tuning, ladder: Ints
    ) -> tuple[Tuning, ThetaEstimate]:
        estimator, rows, layout = ESTIMATORS[self.estimator], batch.rows, batch.layout
        bare = replace(tuning, uncertainty=None, bias_correction=False, screen=False)
        with_error = replace(bare, uncertainty="influence")
        candidates = [
            (with_error if block >= SHORTEST_BLOCK else bare).with_block(np.full(len(rows), block))
            for block in ladder
        ]
        fits = list(estimator.estimate_each(rows, layout, candidates))
        block = (choose_to_extrapolate if tuning.extrapolate else choose_blocks)(fits, ladder)
        tuning = tuning.with_block(block)
        if tuning.uncertainty != "influence" or tuning.bias_correction:
            return tuning, estimator.estimate(rows, layout, tuning)
        # The candidates lack only the screens.
        first = np.searchsorted(ladder, SHORTEST_BLOCK)
        chosen = pick_rows(fits[first:], np.searchsorted(ladder, block) - first)
        screens = estimator.estimate(rows, layout, replace(tuning, uncertainty=None))
        return tuning, replace(chosen, flag=chosen.flag | screens.flag, more=screens.more)

    def _complete(self, batch: Batch, tuning: Tuning, estimate: ThetaEstimate) -> ThetaFit:
        """Add what all estimators share: the screens, the error, the interval and the cap."""
        theta, block = estimate.theta, tuning.blocks.length
        flag, slow = self._screen(batch, tuning, estimate)
        inference = self._infer(batch, tuning, estimate, slow)
        known = self._known(theta, inference.uncertainty, tuning.confidence)
        results = {
            "theta": theta,
            "threshold": tuning.threshold,
            "block_size": np.where(np.isnan(theta), np.nan, block),
            "slow": slow,
            **estimate.more,
            **inference.results,
            "flag": estimate.flag | flag | inference.flag,
        }
        if tuning.uncertainty is not None and inference.uncertainty is not None:
            results = _with_interval(results, inference.uncertainty, known, tuning.confidence)
        if self.clip:
            results = _capped(results)
        if (at_block := estimate.at_block) is not None:
            own = at_block.uncertainty and allow_for_slow_variability(at_block.uncertainty, slow)
            known = self._known(at_block.theta, own, tuning.confidence)
        return ThetaFit(results, known, block)

    def _infer(
        self, batch: Batch, tuning: Tuning, estimate: ThetaEstimate, slow: Mask
    ) -> _Inference:
        theta, uncertainty = estimate.theta, estimate.uncertainty
        flag, results = np.zeros(theta.size, np.int64), {"slow_df": _zero_where_known(theta)}
        if uncertainty is not None and self.widens:
            robust, wider = self._robust_error(batch, tuning, theta, uncertainty, slow)
            if self.as_published:
                flag = likelihood_misses_slow_variability(robust.se, uncertainty.se)
            else:
                uncertainty = robust
                results["slow_df"] = np.where(wider, robust.df, results["slow_df"])
        if tuning.uncertainty in BOOTSTRAPS:
            resampled, results["bootstrap_block"] = self._resample(batch, tuning, theta)
            uncertainty, results["theta_bias_adjusted"] = summarise(
                theta, resampled, tuning.confidence
            )
            if tuning.uncertainty == "bootstrap-se":
                uncertainty = replace(uncertainty, limits=None)
        return _Inference(uncertainty, results, flag)

    def _screen(self, batch: Batch, tuning: Tuning, estimate: ThetaEstimate) -> tuple[Ints, Mask]:
        """The flags, and which rows show slow variability."""
        estimator, rows, layout = ESTIMATORS[self.estimator], batch.rows, batch.layout
        if not tuning.screen:
            return estimate.flag, np.zeros(len(rows), bool)
        if estimator.methods and not estimator.screens_blocks:
            estimate = screened(rows, layout, tuning.blocks)
        flag, stationary = estimate.flag, estimate.flag & NOT_STATIONARY == 0
        slow = stationary & (estimate.more["memory"] > CLEAR_MEMORY)
        if estimator.methods:
            if self.flags_short_block:
                short = short_block(estimate.more["theta_b"], estimate.more["mean_size"])
                flag = flag | np.where(stationary, short, 0)
            return flag, slow
        if "variance_ratio" in estimate.more:
            # Blocks show more than exceedances do, but cost too much to try in every row.
            suspect = stationary & ~slow & (estimate.more["variance_ratio"] > _SUSPECT_RATIO)
            if suspect.any():
                length = np.maximum(tuning.run[suspect], SHORTEST_CELL)
                blocks = BlockSpec(length, True, _MISSING_IN_SCREEN)
                slow[suspect] = (
                    screened(rows[suspect], layout, blocks).more["memory"] > CLEAR_MEMORY
                )
        return flag, slow

    def _robust_error(
        self, batch: Batch, tuning: Tuning, theta: Floats, usual: Uncertainty, slow: Mask
    ) -> tuple[Uncertainty, Mask]:
        """The uncertainty that allows for slow variability, and the rows in which it is wider."""
        estimator, rows = ESTIMATORS[self.estimator], np.flatnonzero(slow)
        found = allow_for_slow_variability(usual, slow)
        wider = found.se > usual.se
        found = _with_limits(theta, found, tuning.confidence)
        if estimator.methods or rows.size == 0:
            return found, wider
        asked = replace(tuning.of_rows(rows), uncertainty="influence", screen=False)
        is_wider: Callable[[Floats, Floats], Mask]
        if tuning.uncertainty == "likelihood":
            robust = estimator.estimate(batch.rows[rows], batch.layout, asked).uncertainty
            is_wider = likelihood_misses_slow_variability.test
        elif tuning.uncertainty == "influence" and estimator.jackknife:
            robust = estimator.jackknife(batch.rows[rows], batch.layout, asked)
            is_wider = np.greater
        else:
            return found, wider
        assert robust is not None
        robust = allow_for_slow_variability(robust, slow[rows])
        robust = _with_limits(theta[rows], robust, tuning.confidence)
        taken = is_wider(robust.se, found.se[rows])
        wider[rows[taken]] = True
        return replace_rows(found, rows, robust, taken), wider

    def _known(
        self, theta: Floats, uncertainty: Uncertainty | None, confidence: float
    ) -> KnownTheta:
        cap = 1.0 if self.clip else np.inf
        if uncertainty is None:
            return fixed_theta(theta)._replace(cap=cap)
        calibrated = calibrated_information(uncertainty.information, uncertainty.df, confidence)
        return KnownTheta(
            theta, 1 / uncertainty.information, calibrated, cap, uncertainty.by_stretch
        )

    def _resample(self, batch: Batch, tuning: Tuning, theta: Floats) -> tuple[Floats, Floats]:
        assert self.resampling is not None
        bare = replace(tuning, uncertainty=None, screen=False)

        def estimate(resamples: Floats, layout: Layout, origins: Ints) -> Floats:
            batch.check_running()
            own = bare.of_rows(origins)
            return ESTIMATORS[self.estimator].estimate(resamples, layout, own).theta

        wanted = np.flatnonzero(theta > 0)
        return resample_estimates(
            batch.rows, batch.layout, tuning.blocks, self.resampling, estimate, wanted
        )


def _zero_where_known(theta: Floats) -> Floats:
    return np.where(np.isfinite(theta), 0.0, np.nan)


def _with_interval(
    results: Results, uncertainty: Uncertainty, known: KnownTheta, confidence: float
) -> Results:
    theta, se = results["theta"], uncertainty.se
    lower, upper = uncertainty.limits or likelihood_interval(theta, known.information, confidence)
    lacking = np.isnan(se + lower + upper) & ~np.isnan(theta)
    flag = results["flag"] | lacking * Flag.NO_INTERVAL
    return results | {"se": se, "lower": lower, "upper": upper, "df": uncertainty.df, "flag": flag}


def _capped(results: Results) -> Results:
    """θ cannot exceed 1, though its estimates can."""
    names = results.keys() & {"theta", "lower", "upper", "theta_bias_adjusted"}
    flag = results["flag"] | (results["theta"] > 1) * Flag.CLIPPED
    return results | {name: np.minimum(results[name], 1) for name in names} | {"flag": flag}


def _with_limits(theta: Floats, found: Uncertainty, confidence: float) -> Uncertainty:
    """Wilson's limits must follow a change of the error."""
    n = found.share_of
    return found if n is None else as_proportion(theta, found, n, confidence)


@dataclass(frozen=True)
class GivenTheta:
    """Stands in for a ThetaModel where the caller has given θ."""

    blocks: BlockSpec

    def estimate_each(self, batch: Batch, specs: Sequence[Spec]) -> Iterator[ThetaFit]:
        for spec in specs:
            theta = spec[GIVEN_THETA]
            blocks = self.blocks._replace(length=spec[BLOCK])
            flag = screened(batch.rows, batch.layout, blocks).flag
            zero = _zero_where_known(theta)
            results = {"theta": theta, "se": zero, "lower": theta, "upper": theta, "slow_df": zero}
            yield ThetaFit(results | {"flag": flag}, fixed_theta(theta), spec[BLOCK])
