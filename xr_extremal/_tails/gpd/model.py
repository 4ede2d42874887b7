"""Peaks over a threshold: a generalized Pareto tail, with θ in its return levels."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._engine.model import Batch, Model, Spec
from ..._flags import Flag
from ..._index.tuning import ThetaEstimate
from ..._likelihood.levels import KnownTheta
from ..._likelihood.parameters import ANCHOR
from ..._stats.layout import Results
from ..._stats.years import YearlyRecord, yearly_record
from ..checks import effective_number, maxima_contradict
from ..questions import YearlyQuestions, YearScale, check_quantiles, estimate_quantiles, with_flags
from ..regression import Regression
from .checks import bounded_by_the_bulk, excesses_depend, peaks_depend
from .climates import Climates, find_climates
from .fit import GpdFit
from .sample import ExcessFitter, Fitted


@dataclass(frozen=True)
class GpdModel(Model):
    fitter: ExcessFitter
    regression: Regression | None
    quantiles: Floats | None  # probabilities of exceedance
    questions: YearlyQuestions
    confidence: float | None  # None finds no limits
    reports_theta: bool

    def fit(self, batch: Batch, spec: Spec) -> Results:
        steady, record, climates = self._in_one_climate(batch, spec)
        fitted = self.fitter(steady, spec, record)
        fit, theta = fitted.fit, fitted.theta
        assert theta.uncertainty is not None
        results = fitted.found.results | {
            "shape": fit.shape,
            "shape_se": fitted.shape_se,
            "rate": fit.rate,
            "rate_se": fit.rate * fit.se(ANCHOR),
            "theta": theta.theta,
            "theta_se": theta.uncertainty.se,
            "log_likelihood": fit.log_likelihood,
        }
        # Cycles leave the distribution of a value that is picked at random well defined.
        flag = theta.flag if self.reports_theta else fitted.found.spells.flag
        flag = flag & ~(Flag.SEASONAL | Flag.CYCLE) | fit.flag
        flag |= (np.isnan(fitted.shape_se) & ~np.isnan(fit.shape)) * Flag.NO_INTERVAL
        if self.questions and record is not None:
            flag |= self._check_yearly(steady, fitted, record)
        if climates is not None:
            results, flag = results | climates.results, flag | climates.flags(batch, fitted)

        fits = [fit] if climates is None else climates.carry(fit)
        answers = [self._answer(fitted._replace(fit=one), record, spec) for one in fits]
        results |= {name: np.stack([one[name] for one in answers], 1) for name in answers[0]}
        if self.quantiles is not None:
            poor = self._check_quantiles(steady, fitted, self.quantiles)
            own = results["marginal_quantile_flag"].astype(np.int64)
            results["marginal_quantile_flag"] = own | poor[:, None, None] * Flag.POOR_FIT
        return with_flags(results, flag)

    def observed(self, batch: Batch, spec: Spec) -> tuple[Floats, Floats]:
        """For plots: the fitted values followed by NaN, and the rows, in the first climate."""
        steady, record, climates = self._in_one_climate(batch, spec)
        fit, rows = self.fitter(steady, spec, record).fit, batch.rows
        if climates is not None:
            fit, rows = climates.carry(fit)[0], climates.moving.to(climates.at[0])
        return fit.centre[:, None] + fit.unit[:, None] * fit.values, rows

    def _in_one_climate(
        self, batch: Batch, spec: Spec
    ) -> tuple[Batch, YearlyRecord | None, Climates | None]:
        years = self.fitter.years
        record = None if years is None else yearly_record(batch.rows, years)
        if self.regression is None:
            return batch, record, None
        climates = find_climates(batch, spec, record, self.fitter, self.regression)
        rows = climates.moving.rows
        record = None if years is None else yearly_record(rows, years)
        return batch._replace(rows=rows), record, climates

    def _answer(self, fitted: Fitted, record: YearlyRecord | None, spec: Spec) -> Results:
        """All that depends on the climate."""
        fit = fitted.fit
        results = {"threshold": fit.centre, "scale": fit.scale, "scale_se": fit.scale_se}
        if self.quantiles is not None:
            results |= self._answer_quantiles(fitted, self.quantiles)
        if self.questions and record is not None:
            results |= self._answer_yearly(fitted, record, spec)
        return results

    def _answer_quantiles(self, fitted: Fitted, asked: Floats) -> Results:
        fit, n_valid = self._for_values(fitted), fitted.found.spells.n_valid
        to_variates = partial(_variates, fitted.size[:, None])
        found = estimate_quantiles(fit, asked, to_variates, n_valid, self.confidence)
        below = asked > (fit.rate * fitted.size)[:, None] * (1 + 1e-9)
        return _above_threshold(found, "marginal_quantile", below)

    def _check_quantiles(self, batch: Batch, fitted: Fitted, asked: Floats) -> Mask:
        fit, to_variates = self._for_values(fitted), partial(_variates, fitted.size[:, None])
        highest, n_valid = fit.rate * fitted.size / 2, fitted.found.spells.n_valid
        return check_quantiles(batch, fit, asked, to_variates, n_valid, highest, fitted.overrated)

    def _for_values(self, fitted: Fitted) -> GpdFit:
        """Quantiles need no θ, but for peaks, each of which stands for 1 / θ exceedances."""
        if not self.fitter.decluster:
            return fitted.fit
        return fitted.fit.with_theta(
            _known(fitted.theta)._replace(estimate=fitted.size, cap=np.inf)
        )

    def _answer_yearly(self, fitted: Fitted, record: YearlyRecord, spec: Spec) -> Results:
        fit, scale = self._in_years(fitted, record)
        found, threshold = self.questions.answer(fit, scale, spec, self.confidence), fit.centre
        too_low = partial(bounded_by_the_bulk, fitted, scale.n_years)
        if self.questions.rates is not None:
            found["return_level_flag"] |= too_low(self.questions.rates) * Flag.UNSTABLE_LEVEL
            below = found["return_level"] < threshold[:, None]
            found = _above_threshold(found, "return_level", below)
        if "period" in found:
            found["period_flag"] |= too_low(1 / found["period"]) * Flag.UNSTABLE_LEVEL
            below = self.questions.values_in(spec) < threshold[:, None]
            found = _above_threshold(found, "period", below)
        return found

    def _check_yearly(self, batch: Batch, fitted: Fitted, record: YearlyRecord) -> Ints:
        """Hold the fit against the annual maxima, and the clusters against independence."""
        fit, scale = self._in_years(fitted, record)
        maxima, year = record.whole_years()
        rates = np.where(maxima <= fit.centre[:, None], np.inf, scale.rates(fit.variates(maxima)))
        poor = maxima_contradict(rates, effective_number(maxima, year), fitted_to_them=False)
        years = self.fitter.years
        assert years is not None
        if self.fitter.decluster:
            dependent = peaks_depend(batch, fitted, record, years)
        else:
            dependent = excesses_depend(fitted, record, years)
        flag = poor * Flag.POOR_FIT | dependent * Flag.DEPENDENT_PEAKS
        return ~np.isnan(fit.shape) * flag | record.fragmented(0.5)

    def _in_years(self, fitted: Fitted, record: YearlyRecord) -> tuple[GpdFit, YearScale]:
        fit, decluster = fitted.fit, self.fitter.decluster
        scale = YearScale(record.per_year, fit.n_values / record.per_year, decluster)
        return fit if decluster else fit.with_theta(_known(fitted.theta)), scale


def _variates(size: Floats, exceedance: Floats) -> Floats:
    return -np.log(-np.log1p(-exceedance / size) * size)


def _known(theta: ThetaEstimate) -> KnownTheta:
    assert theta.uncertainty is not None
    information = theta.uncertainty.information
    return KnownTheta(theta.theta, 1 / information, information, 1.0)


def _above_threshold(found: Results, name: str, below: Mask) -> Results:
    """The model says nothing of levels below its threshold."""
    cleared = {key: np.where(below, np.nan, found[key]) for key in found if key.startswith(name)}
    flag = np.where(below, Flag.FEW_EXCEEDANCES, found[f"{name}_flag"])
    return found | cleared | {f"{name}_flag": flag}
