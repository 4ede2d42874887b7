"""θ by any estimator, with its uncertainty."""

from collections.abc import Iterator, Sequence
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
from .slow_variability import CLEAR_MEMORY, likelihood_misses_slow_variability, memory_of_blocks
from .tuning import ThetaEstimate, Tuning, Uncertainty, pick_rows, replace_rows

#: Causes of clustering that neither a longer block nor a wider interval mends.
NOT_STATIONARY = Flag.SEASONAL | Flag.TREND | Flag.CYCLE | Flag.MIXED
_SUSPECT_RATIO = 3  # of the variance by cluster to the likelihood's; geometric clusters give 2 - θ
#: For the jackknife. More would be too short for swings of a few years in a record of 40, and fewer
#: would widen every interval: with 20, Student's t is 7% above the normal limit.
N_STRETCHES = 20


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
    n_stretches: int = N_STRETCHES
    widens: bool = True  # whether a larger jackknife takes the place of the influence terms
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
            shared = replace(self._with_allowance(), threshold=threshold, run=group[0][RUN])
            tunings = [shared.with_block(spec[BLOCK]) for spec in group]
            if self.ladder is not None:
                yield self._complete(batch, *self._at_chosen_block(batch, shared, self.ladder))
                continue
            estimates = estimator.estimate_each(rows, batch.layout, tunings)
            for tuning, estimate in zip(tunings, estimates, strict=True):
                yield self._complete(batch._replace(rows=rows), tuning, estimate)

    def _with_allowance(self) -> Tuning:
        """The tuning, asking also for what its uncertainty needs to allow for slow variability."""
        estimator, asked = ESTIMATORS[self.estimator], self.tuning.uncertainty
        if estimator.methods and asked in ("influence", "jackknife"):
            return replace(self.tuning, n_stretches=self.n_stretches)
        has_fallback = estimator.fallback is not None and estimator.fallback[0] == asked
        return replace(self.tuning, screens_memory=has_fallback)

    def _at_chosen_block(
        self, batch: Batch, tuning: Tuning, ladder: Ints
    ) -> tuple[Tuning, ThetaEstimate]:
        estimator, rows, layout = ESTIMATORS[self.estimator], batch.rows, batch.layout
        bare = replace(
            tuning, uncertainty=None, n_stretches=None, bias_correction=False, screen=False
        )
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
        # The candidates lack only the screens and the jackknife.
        first = np.searchsorted(ladder, SHORTEST_BLOCK)
        chosen = pick_rows(fits[first:], np.searchsorted(ladder, block) - first)
        rest = estimator.estimate(rows, layout, replace(tuning, uncertainty=None))
        at_block = rest.at_block
        if at_block is not None and chosen.at_block is not None:
            at_block = replace(at_block, uncertainty=chosen.at_block.uncertainty)
        return tuning, replace(rest, uncertainty=chosen.uncertainty, at_block=at_block)

    def _complete(self, batch: Batch, tuning: Tuning, estimate: ThetaEstimate) -> ThetaFit:
        """Add what all estimators share: the screens, the error, the interval and the cap."""
        theta, block = estimate.theta, tuning.blocks.length
        flag = self._screen(batch, tuning, estimate)
        inference = self._infer(batch, tuning, estimate, flag)
        known = self._known(theta, inference.uncertainty, tuning.confidence)
        results = {
            "theta": theta,
            "threshold": tuning.threshold,
            "block_size": np.where(np.isnan(theta), np.nan, block),
            **estimate.more,
            **inference.results,
            "flag": estimate.flag | flag | inference.flag,
        }
        if tuning.uncertainty is not None and inference.uncertainty is not None:
            results = _with_interval(results, inference.uncertainty, known, tuning.confidence)
        if self.clip:
            results = _capped(results)
        if (at_block := estimate.at_block) is not None:
            own, _ = self._with_jackknife(at_block)
            known = self._known(at_block.theta, own, tuning.confidence)
        return ThetaFit(results, known, block)

    def _infer(
        self, batch: Batch, tuning: Tuning, estimate: ThetaEstimate, screens: Ints
    ) -> _Inference:
        theta, flag = estimate.theta, np.zeros(estimate.theta.size, np.int64)
        uncertainty, wider = self._with_jackknife(estimate)
        if tuning.screens_memory and uncertainty is not None:
            robust, fails = self._fallback(batch, tuning, estimate, screens)
            if self.as_published:
                flag = fails * Flag.DEPENDENT_PEAKS
            else:
                uncertainty, wider = robust, fails
        results = {"slow_df": _zero_where_known(theta)}
        if uncertainty is not None:
            results["slow_df"] = np.where(wider, uncertainty.df, results["slow_df"])
        if (jackknife := estimate.jackknife) is not None:
            results |= {"jackknife_se": jackknife.se, "jackknife_df": jackknife.df}
        if tuning.uncertainty in BOOTSTRAPS:
            resampled, results["bootstrap_block"] = self._resample(batch, tuning, theta)
            uncertainty, results["theta_bias_adjusted"] = summarise(
                theta, resampled, tuning.confidence
            )
            if tuning.uncertainty == "bootstrap-se":
                uncertainty = replace(uncertainty, limits=None)
        return _Inference(uncertainty, results, flag)

    def _screen(self, batch: Batch, tuning: Tuning, estimate: ThetaEstimate) -> Ints:
        estimator = ESTIMATORS[self.estimator]
        if not tuning.screen or not estimator.methods:
            return estimate.flag
        if not estimator.screens_blocks:
            estimate = screened(batch.rows, batch.layout, tuning.blocks)
        if not self.flags_short_block:
            return estimate.flag
        short = short_block(estimate.more["theta_b"], estimate.more["mean_size"])
        return estimate.flag | np.where(estimate.flag & NOT_STATIONARY, 0, short)

    def _with_jackknife(self, estimate: ThetaEstimate) -> tuple[Uncertainty | None, Mask]:
        """The larger of the usual error and the jackknife's, and the rows that take the second.

        A record that is too short for all the stretches shows nothing beyond the usual window.
        """
        usual, jackknife = estimate.uncertainty, estimate.jackknife
        if jackknife is not None and usual is None:
            return jackknife, ~np.isnan(jackknife.se)
        if jackknife is None or usual is None or not self.widens:
            return usual, np.zeros(estimate.theta.size, bool)
        wider = (jackknife.information < usual.information) & (jackknife.df == self.n_stretches - 1)
        return replace_rows(usual, jackknife, wider, np.arange(wider.size)), wider

    def _fallback(
        self, batch: Batch, tuning: Tuning, estimate: ThetaEstimate, screens: Ints
    ) -> tuple[Uncertainty, Mask]:
        """A threshold estimator's error, with its fallback where that fails, and those rows."""
        estimator, usual = ESTIMATORS[self.estimator], estimate.uncertainty
        assert usual is not None and estimator.fallback is not None
        rows = np.flatnonzero(_varies_slowly(batch, tuning, estimate, screens))
        fails = np.zeros(len(batch.rows), bool)
        if rows.size == 0:
            return usual, fails
        asked = replace(
            tuning.of_rows(rows),
            uncertainty=estimator.fallback[1],
            screen=False,
            screens_memory=False,
        )
        robust = estimator.estimate(batch.rows[rows], batch.layout, asked).uncertainty
        assert robust is not None
        if tuning.uncertainty == "likelihood":
            fails[rows] = likelihood_misses_slow_variability.test(robust.se, usual.se[rows])
        else:
            fails[rows] = robust.se > usual.se[rows]
        return replace_rows(usual, robust, fails, rows), fails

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


def _varies_slowly(batch: Batch, tuning: Tuning, estimate: ThetaEstimate, screens: Ints) -> Mask:
    stationary = screens & NOT_STATIONARY == 0
    slow: Mask = stationary & estimate.more["has_memory"]
    if "variance_ratio" in estimate.more:
        suspect = stationary & ~slow & (estimate.more["variance_ratio"] > _SUSPECT_RATIO)
        if suspect.any():
            memory = memory_of_blocks(batch.rows[suspect], batch.layout, tuning.run[suspect])
            slow[suspect] = memory > CLEAR_MEMORY
    return slow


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
