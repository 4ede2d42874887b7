"""What the tail models share: the questions put to a fit, and the checks of its answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._checks import real_number
from .._diagnostics.rule import rule
from .._engine.arguments import Kind, RowArgument
from .._engine.model import Batch, Spec
from .._engine.outputs import FLAG, DataUnits, Output, Outputs, limits_of, with_limits
from .._flags import Flag
from .._likelihood.fit import TailFit
from .._likelihood.intervals import Estimate, estimate_levels
from .._likelihood.periods import variate_limits
from .._stats.layout import Results
from .checks import check_probabilities, counts_contradict, unstable_levels

SHAPE_SIGN = {"comment": "xi, positive for a heavy tail; c in scipy.stats.genextreme is -xi"}


def _with_flag(name: str, outputs: Outputs) -> Outputs:
    """Add flags that go level by level."""
    long_name = f"quality flags of each {outputs[name].long_name}"
    return outputs | {f"{name}_flag": replace(FLAG, long_name=long_name, dims=outputs[name].dims)}


_QUANTILE = Output("marginal quantile", DataUnits.LEVEL, dims=("quantile",))
_RETURN_LEVEL = Output("return level", DataUnits.LEVEL, dims=("return_period",))
_PERIOD = Output("return period", "years", dims=("value",))
QUANTILES = _with_flag("marginal_quantile", with_limits("marginal_quantile", _QUANTILE))
_RETURN_LEVELS = _with_flag("return_level", with_limits("return_level", _RETURN_LEVEL))
_PERIODS = _with_flag("period", {"period": _PERIOD, **limits_of(_PERIOD, "period_")})
_LEVEL_FLAGS = ("marginal_quantile_flag", "return_level_flag", "period_flag")

# Limits for a return period are sought between these yearly rates: about 1 and 1e9 years.
_COMMONEST_RATE, _RAREST_RATE = 20.0, 1e-9
_HIGHEST_SHARE = 0.999  # of values that are peaks: keeps a variate finite, far below any threshold
#: ``values``, where each cell has its own.
VALUE = RowArgument(
    "value",
    real_number,
    kind=Kind.LEVEL,
    output=Output("value whose return period is sought", DataUnits.LEVEL, dims=("value",)),
    defines_estimate=False,
)


def with_flags(results: Results, cell_flag: Ints) -> Results:
    """Give each level the flags of its whole cell, and the cell those of all its levels."""
    flags = {"flag": cell_flag}
    for name in results.keys() & _LEVEL_FLAGS:
        own = results[name].reshape(len(cell_flag), -1)
        flags[name] = own | cell_flag[:, None]
        flags["flag"] = flags["flag"] | np.bitwise_or.reduce(own, axis=1)
    return results | flags


def _flags_of(fit: TailFit, found: Estimate, expected: Floats, with_limits: bool) -> Ints:
    """(row, level). ``expected`` is how often the record would pass each."""
    lacking = with_limits & np.isnan(found.se + found.lower + found.upper) & ~np.isnan(found.value)
    return lacking * Flag.NO_INTERVAL | unstable_levels(fit, found, expected)


def estimate_quantiles(
    fit: TailFit,
    asked: Floats,
    to_variates: Callable[[Floats], Floats],
    n_valid: Ints,
    confidence: float | None,
) -> Results:
    """``to_variates`` takes probabilities of exceedance."""
    found = estimate_levels(fit, to_variates(asked + np.zeros((len(n_valid), 1))), confidence)
    flag = _flags_of(fit, found, asked * n_valid[:, None], confidence is not None)
    return found.named("marginal_quantile") | {"marginal_quantile_flag": flag}


def check_quantiles(
    batch: Batch,
    fit: TailFit,
    asked: Floats,
    to_variates: Callable[[Floats], Floats],
    n_valid: Ints,
    highest: Floats,
    overrated: Floats | float = 1.0,
) -> Mask:
    """Whether the record contradicts a model that should hold up to the probability ``highest``.

    Where gaps favour a season, the record's own rates are ``overrated`` times the true ones.
    """
    checks = check_probabilities(asked, n_valid, highest)
    levels = fit.levels(to_variates(checks))
    return counts_contradict(batch.rows, batch.layout, n_valid, levels, (checks.T * overrated).T)


class YearScale(NamedTuple):
    """Links a fit's variates to yearly rates, which are -log P(no exceedance in a year)."""

    per_year: Floats  # blocks or values
    n_years: Floats  # of data
    poisson: bool = False  # whether the exceedances are whole clusters, and so independent

    def variates(self, rates: Floats | float) -> Floats:
        share = rates / self.per_year[:, None]
        return -np.log(-np.log1p(-np.minimum(share, _HIGHEST_SHARE)) if self.poisson else share)

    def rates(self, variates: Floats) -> Floats:
        share = np.exp(-variates)
        return self.per_year[:, None] * (-np.expm1(-share) if self.poisson else share)

    def periods(self, variates: Floats, recurrence: bool = False) -> Floats:
        """The mean time between events, or else between the years that have any."""
        rates = self.rates(variates)
        return 1 / np.abs(rates if recurrence else np.expm1(-rates))


@rule(Flag.UNSTABLE_LEVEL, source="A record says nothing of a level that all its blocks pass.")
def level_is_always_passed(scale: YearScale, rates: Floats, *, least: float = 1.0) -> Mask:
    """A recurrence is so short that under {least:g} block of the record should stay below."""
    n_blocks = (scale.per_year * scale.n_years)[:, None]
    return n_blocks * np.exp(-rates / scale.per_year[:, None]) < least


@dataclass(frozen=True)
class YearlyQuestions:
    """The return levels and periods that a call asks for."""

    rates: Floats | None = None
    values: Floats | None = None  # in the upper tail; empty if the Spec has one for each cell
    recurrence: bool = False

    def __bool__(self) -> bool:
        return self.rates is not None or self.values is not None

    @property
    def outputs(self) -> Outputs:
        levels = {} if self.rates is None else _RETURN_LEVELS
        return levels | ({} if self.values is None else _PERIODS)

    @property
    def passes(self) -> int:
        """The cost of their limits."""
        n_levels = 0 if self.rates is None else self.rates.size
        return 2 * n_levels + (0 if self.values is None else 10 * max(self.values.size, 1))

    def values_in(self, spec: Spec) -> Floats:
        """(row, value)."""
        if self.values is None or not self.values.size:
            return spec[VALUE][:, None]
        return np.tile(self.values, (spec[VALUE].size, 1))

    def answer(
        self, fit: TailFit, scale: YearScale, spec: Spec, confidence: float | None
    ) -> Results:
        """``flag`` is the union of the levels' own flags. See ``with_flags``."""
        results: Results = {}
        if self.rates is not None:
            results |= self._levels(fit, scale, self.rates, confidence)
        if self.values is not None:
            results |= self._periods(fit, scale, self.values_in(spec), confidence)
        return with_flags(results, np.zeros(len(fit.flag), np.int64))

    def _levels(
        self, fit: TailFit, scale: YearScale, rates: Floats, confidence: float | None
    ) -> Results:
        found = estimate_levels(fit, scale.variates(rates), confidence)
        flag = _flags_of(fit, found, rates * scale.n_years[:, None], confidence is not None)
        if self.recurrence:
            flag |= level_is_always_passed(scale, rates)
        return found.named("return_level") | {"return_level_flag": flag}

    def _periods(
        self, fit: TailFit, scale: YearScale, values: Floats, confidence: float | None
    ) -> Results:
        variates = fit.variates(values)
        rates = scale.rates(variates)
        # Beyond the end of a bounded tail the period is infinite, which the record can never show.
        at_value = estimate_levels(fit, np.where(np.isinf(variates), np.nan, variates), None)
        flag = _flags_of(fit, at_value, rates * scale.n_years[:, None], with_limits=False)
        flag |= (variates == np.inf) * Flag.UNSTABLE_LEVEL
        if self.recurrence:
            flag |= level_is_always_passed(scale, rates)
        lower = upper = np.full(values.shape, np.nan)
        if confidence is not None:
            commonest = np.full((len(values), 1), _COMMONEST_RATE)
            if self.recurrence:  # which may be as short as two blocks
                commonest = np.maximum(commonest, scale.per_year[:, None] / 2)
            lowest = np.maximum(scale.variates(commonest), fit.lowest_variate())
            limits = variate_limits(fit, values, lowest, scale.variates(_RAREST_RATE), confidence)
            lower, upper = (scale.periods(limit, self.recurrence) for limit in limits)
            flag |= (np.isnan(lower + upper) & ~np.isnan(variates)) * Flag.NO_INTERVAL
        period = scale.periods(variates, self.recurrence)
        return {"period": period, "period_lower": lower, "period_upper": upper, "period_flag": flag}
