"""Each rule of the tail fits has a case that no other rule catches."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import expon, genextreme

from tests.helpers import doubtful, has, series
from tests.tails.test_attribution import GMST, HOW, heat, noise, rain
from xr_extremal import attribution, gev, gpd
from xr_extremal._diagnostics.rule import RULES


def ideal(n, quantile):
    """A sample without noise, in random order."""
    return np.random.default_rng(0).permutation(quantile((np.arange(n) + 0.5) / n))


def maxima(n, shape=0.0):
    return xr.DataArray(ideal(n, genextreme(-shape).ppf), {"year": 1500 + np.arange(n)})


def with_top(n, share, factor):
    """Exponential values, of which the highest lie so much further above the others."""
    y, knee = ideal(n, expon.ppf), -np.log(share)
    return series(np.where(y > knee, knee + factor * (y - knee), y))


def with_extremes(y, change):
    return y.where(y < y.max(), y + change)


IN_GMST = {"covariates": {"gmst": GMST}}
CASES = {
    "irregular_shape": lambda: gev(maxima(60, -0.7)),
    "few_maxima": lambda: gev(maxima(9)),
    "few_maxima_per_parameter": lambda: gev(maxima(11), covariates="time"),
    "maxima_pile_at_lowest": lambda: gev(maxima(60).clip(0.5), shape=0),
    "few_excesses": lambda: gpd(series(ideal(1900, expon.ppf)), threshold_quantile=0.99),
    "few_exceedances_in_blocks": lambda: series(ideal(2000, expon.ppf)).extremal.fit(
        20, estimator="blocks", threshold=-np.log(9 / 2000)
    ),
    "counts_miss_quantile": lambda: gpd(
        with_top(40000, 0.01, 2), threshold_quantile=0.8, quantiles=0.999, shape=0
    ),
    "counts_miss_common_quantile": lambda: gpd(
        with_top(520, 0.04, 0.3), threshold_quantile=0.7, quantiles=0.99, shape=0
    ),
    "maxima_miss_their_ranks": lambda: gev(with_extremes(maxima(60), 8), shape=0, return_periods=2),
    "maxima_miss_the_curve": lambda: gev(
        maxima(60) + 3 * (maxima(60) > 0), shape=0, return_periods=2
    ),
    "largest_is_unexplained": lambda: gev(with_extremes(maxima(60), 60)),
    "fit_ends_below_largest": lambda: gev(with_extremes(maxima(60, -0.4), 1), estimator="lmoments"),
    "rare_level_is_loose": lambda: gev(maxima(30, 0.2), return_periods=2000),
    "level_is_far_beyond_sample": lambda: gev(maxima(30), shape=3.5, return_periods=80),
    "level_is_always_passed": lambda: gev(maxima(30), return_periods=0.2, convention="recurrence"),
    "level_passes_zero": lambda: gev(
        (maxima(30).max() - maxima(30) + 0.1).assign_attrs(units="m3 s-1"),
        tail="lower",
        shape=0,
        return_periods=200,
    ),
    "climate_is_far_outside": lambda: gev(heat(), at={"gmst": 7}, return_periods=2, **IN_GMST),
    "maxima_straddle_zero": lambda: gev(rain() - rain().mean(), vary="proportional", **IN_GMST),
    "spread_follows_covariate": lambda: gev(noise(0.0) * np.exp(2.5 * GMST), **IN_GMST),
    "event_is_far_rarer_than_record": lambda: attribution(rain(), return_period=1e6, **HOW),
    "event_is_always_passed": lambda: attribution(heat() + 273.15, 31, **HOW),
}


@doubtful
@pytest.mark.parametrize("name", CASES)
def test_a_case_that_only_this_rule_catches(name, monkeypatch):
    rule = RULES[name]
    assert rule.finding.endswith(".") and has(CASES[name](), rule.flag)
    test = rule.test
    monkeypatch.setattr(rule, "test", lambda *args: np.zeros_like(test(*args)))
    assert not has(CASES[name](), rule.flag)
