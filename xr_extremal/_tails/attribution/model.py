"""An event's chance and strength in two climates, from a GEV that follows covariates."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Floats, Mask
from ..._checks import real_number
from ..._diagnostics.rule import rule
from ..._engine.arguments import Kind, RowArgument
from ..._engine.covariates import AskedClimates
from ..._engine.model import Batch, Model, Spec
from ..._engine.outputs import DataUnits, Output
from ..._flags import Flag
from ..._stats.layout import Results
from ..gev.covariate_fit import CovariateFit
from ..gev.model import GevModel, placement
from ..gev.screens import climate_is_far_outside
from ..questions import VALUE, YearlyQuestions, YearScale
from ..regression import Regression
from .quantities import (
    AttributedEvents,
    Limited,
    intensity_change,
    probability_ratio,
    relative_change,
)

_YEARS_PER_UNIT = 10  # of the covariate "time"


def _years(name: str, value: Any) -> float:
    if real_number(name, value) <= 1:
        raise ValueError(f"{name} is in years and must be above 1, not {value}.")
    return float(value)


def _are_periods(years: Floats) -> Any:
    return (years > 1) & (years < np.inf)


EVENT_PERIOD = RowArgument(
    "return_period",
    _years,
    kind=Kind.NUMBER,
    output=Output("factual return period of the event", "years"),
    is_valid=_are_periods,
    dim="return_period",
)

LIMITED = {
    "probability_ratio": Output("ratio of the factual to the counterfactual yearly chance"),
    "intensity_change": Output("change in intensity", DataUnits.SHIFT),
    "relative_change": Output("change in intensity relative to the counterfactual", "percent"),
    "period": Output("factual return period", "years"),
    "counterfactual_period": Output("counterfactual return period", "years"),
}


@rule(Flag.FEW_EXCEEDANCES, source="A convention, which catches an event in the wrong units.")
def event_is_always_passed(
    maxima: Floats, event: Floats, longest_period: Floats, *, period: float = 1.001
) -> Mask:
    """An event lies below all maxima, and its period is under {period} years in both climates."""
    return (longest_period < period) & ~(maxima <= event[:, None]).any(1)


@rule(
    Flag.UNSTABLE_LEVEL,
    source="A convention. It admits the 1000-year events that studies find in 30 years or more.",
)
def event_is_far_rarer_than_record(
    period: Floats, n_years: Floats, *, records: float = 100.0
) -> Mask:
    """An event's period is over {records:g} times the length of the record.

    A value need only be commoner than that in one climate, so it may be impossible in the other.
    """
    return period > records * n_years


@dataclass(frozen=True)
class AttributionModel(Model):
    gev: GevModel
    regression: Regression  # its ``at`` is the factual climate
    counterfactual: AskedClimates  # NaN stands for the factual value
    by_period: bool
    confidence: float

    def fit(self, batch: Batch, spec: Spec) -> Results:
        fitted = self.gev.fitted(batch, spec)
        assert isinstance(fitted.fit, CovariateFit)
        column, answers = self.regression.column, []
        unit = np.where(self.regression.is_time, _YEARS_PER_UNIT, 1)
        climates = self.regression.at.for_rows(spec), self.counterfactual.for_rows(spec)
        for at, other in itertools.product(*climates):
            factual = np.where(np.isnan(at), fitted.last, at)
            counterfactual = np.where(np.isnan(other), factual, other)
            fit = fitted.fit.at(factual[:, column])
            answers.append(
                self._answer(fit, counterfactual[:, column], fitted.sample.scale, spec)
                | placement(fit)
                | {"factual": unit * factual, "counterfactual": unit * counterfactual}
            )
        results = {name: np.stack([one[name] for one in answers], 1) for name in answers[0]}
        flag = np.bitwise_or.reduce(results["flag"], axis=1) | fitted.results["flag"]
        return fitted.results | results | {"flag": flag}

    def _answer(
        self, fit: CovariateFit, counterfactual: Floats, scale: YearScale, spec: Spec
    ) -> Results:
        other, given = fit.at(counterfactual), spec[EVENT_PERIOD]
        variate = scale.variates(-np.log1p(-1 / given[:, None]))
        event = fit.levels(variate)[:, 0] if self.by_period else spec[VALUE]
        events = AttributedEvents(
            (event - fit.centre) / fit.unit,
            np.array(variate[:, 0]),
            self.by_period,
            np.array(scale.per_year, np.float64),
            np.ascontiguousarray(fit.design_at(counterfactual)),
        )
        change = intensity_change(fit, events, self.confidence)
        if self.by_period:
            estimate = scale.periods(other.variates(event[:, None]))[:, 0] / given
            ratio = probability_ratio(fit, events, estimate, change, self.confidence)
            period = Limited(*[np.where(np.isnan(event), np.nan, given)] * 3)
            other_period = Limited(*(given * part for part in ratio))
        else:
            period, other_period = (self._period(one, scale, spec) for one in (fit, other))
            estimate = other_period.value / period.value
            ratio = probability_ratio(fit, events, estimate, change, self.confidence)
        found = (ratio, change, relative_change(fit, events, self.confidence), period, other_period)
        results: Results = {"event": event}
        for name, (value, lower, upper) in zip(LIMITED, found, strict=True):
            results |= {name: value, f"{name}_lower": lower, f"{name}_upper": upper}
        # Near a level of 0, as for anomalies, a relative change means nothing, and needs no limits.
        lacking = np.isnan([part[1:] for part in (ratio, change, period, other_period)]).any((0, 1))
        flag = lacking * Flag.NO_INTERVAL | np.isnan(ratio.value) * Flag.UNSTABLE_LEVEL
        flag |= climate_is_far_outside(fit) | climate_is_far_outside(other)
        longest = np.maximum(period.value, other_period.value)
        flag |= event_is_always_passed(fit.values, events.value, longest)
        shortest = period.value if self.by_period else np.minimum(period.value, other_period.value)
        flag |= event_is_far_rarer_than_record(shortest, scale.n_years)
        return results | {"flag": np.where(np.isnan(change.value), 0, flag)}

    def _period(self, fit: CovariateFit, scale: YearScale, spec: Spec) -> Limited:
        found = YearlyQuestions(values=np.empty(0)).answer(fit, scale, spec, self.confidence)
        return Limited(*(found[f"period{end}"][:, 0] for end in ("", "_lower", "_upper")))
