"""The conventions for return periods, a fixed shape, and the flags that go level by level."""

import numpy as np
import pytest
from pytest import approx

from tests.helpers import dated, doubtful, has
from tests.weather_like import ar
from xr_extremal import ExtremalWarning, Flag

DATA = dated(14610)
HIGH = {"threshold_quantile": 0.98}
ROUTES = [{}, {"block": 30}, HIGH, {"peaks_per_year": 4}]
RECURRENCE = {"convention": "recurrence"}


@pytest.mark.parametrize("how", ROUTES)
def test_the_conventions_name_one_level_by_two_periods(how):
    level = DATA.extremal.return_level(1, **RECURRENCE, **how)
    assert level == approx(float(DATA.extremal.return_level(1 / (1 - np.exp(-1)), **how)))
    assert DATA.extremal.return_period(level, **RECURRENCE, **how) == approx(1)


@pytest.mark.parametrize("how", [HIGH, {"peaks_per_year": 6}])
def test_a_half_year_level_is_passed_twice_a_year_and_its_limits_invert(how):
    fit = DATA.extremal.gpd(return_periods=0.5, **RECURRENCE, **how)
    # With θ = 0.5, a year has 182.6 exp(-z) clusters above z.
    assert fit.return_level_lower < np.log(182.6 / 2) < fit.return_level_upper
    limits = [float(fit.return_level_lower), float(fit.return_level_upper)]
    back = DATA.extremal.gpd(values=limits, **RECURRENCE, **how)
    assert [back.period_upper[0], back.period_lower[1]] == approx([0.5, 0.5], rel=1e-4)


def test_annual_maxima_say_nothing_of_a_monthly_level():
    with pytest.warns(ExtremalWarning, match="UNSTABLE_LEVEL"):
        fit = DATA.extremal.gev(return_periods=[1 / 12, 1], **RECURRENCE)
    assert list(fit.return_level_flag & Flag.UNSTABLE_LEVEL > 0) == [True, False]


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"return_periods": 1}, 'above 1.*convention="recurrence"'),
        ({"return_periods": 0, **RECURRENCE}, "positive"),
        ({"return_periods": 2, "convention": "poisson"}, "one of"),
        (RECURRENCE, "convention does not apply"),
    ],
)
def test_wrong_calls(how, message):
    with pytest.raises(ValueError, match=message):
        DATA.extremal.gpd(**HIGH, **how)


def test_a_shape_of_zero_gives_an_exponential_tail():
    fit = DATA.extremal.gpd(threshold=4, shape=0, quantiles=0.9999)
    excess = DATA.values[DATA.values > 4] - 4
    assert (fit["shape"], fit.shape_se, fit.flag) == (0, 0, 0)
    assert fit.marginal_quantile == approx(4 + excess.mean() * np.log(excess.size / 1.461))
    assert DATA.extremal.marginal_quantile(0.9999, threshold=4, shape=0) == fit.marginal_quantile
    for how in ROUTES:
        levels = DATA.extremal.return_level([1, 10, 100], shape=0, **RECURRENCE, **how).values
        assert levels[2] - levels[1] == approx(levels[1] - levels[0], rel=1e-2)


@doubtful
@pytest.mark.parametrize("model", ["gev", "gpd"])
def test_only_the_level_that_is_unstable_is_marked(model):
    data = np.exp(DATA[:5500] / 2)
    how = {"return_periods": [5, 1e6], "values": [float(data.max()) / 2, 1e9]}
    fit = getattr(data.extremal, model)(**how, **(HIGH if model == "gpd" else {}))
    for flag in (fit.return_level_flag, fit.period_flag):
        assert list(flag & Flag.UNSTABLE_LEVEL > 0) == [False, True]
    assert has(fit, Flag.UNSTABLE_LEVEL)


@doubtful
def test_what_lies_below_the_threshold_is_blank_and_flagged_alone():
    how = {"values": [4.5, 7], "return_periods": [0.2, 10], "quantiles": [0.99, 0.9995]}
    fit = DATA.extremal.gpd(threshold=5, **RECURRENCE, **how)
    for name in ("period", "return_level", "marginal_quantile"):
        for part in ("", "_lower", "_upper"):
            assert list(fit[name + part].isnull()) == [True, False]
        assert list(fit[f"{name}_flag"]) == [Flag.FEW_EXCEEDANCES, 0]


@doubtful
def test_each_level_has_the_flags_of_its_cell():
    data = ar(0.5, 30)[0]
    fit = (data + np.linspace(0, 2, data.size)).extremal.gpd(return_periods=[2, 5], **HIGH)
    assert (fit.return_level_flag & Flag.TREND).all()


@pytest.mark.parametrize("how", [{}, {"threshold_quantile": 0.95}])
def test_values_may_repeat(how):
    maxima = DATA.round(1).resample(time="YS").max()
    assert np.unique(maxima).size < maxima.size
    periods = DATA.extremal.return_period(maxima, **how)
    one_by_one = [float(DATA.extremal.return_period(x, **how)) for x in maxima.values[:3]]
    assert periods.size == maxima.size and periods.values[:3] == approx(one_by_one)
