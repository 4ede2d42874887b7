"""The flags for trends, cycles and fragmented records."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from studies.stationarity import day, era
from tests.helpers import dated, doubtful, has
from xr_extremal import ExtremalWarning, Flag, simulate
from xr_extremal._diagnostics import cycles
from xr_extremal._stats.layout import plain_layout

pytestmark = doubtful
CALLS = [lambda x: x.extremal.fit(20), lambda x: x.extremal.clusters(threshold_quantile=0.95)]
both = pytest.mark.parametrize("call", CALLS, ids=["blocks", "threshold"])


@both
@pytest.mark.parametrize("dates", [True, False])
def test_trends_and_steps_of_one_sd_are_caught_and_slight_ones_are_not(call, dates):
    noise = simulate.gaussian_ar1(14610, 0, sizes={"run": 60})
    changes = {"trend": era(noise), "step": era(noise) > 0.7, "slight": 0.2 * era(noise)}
    for name, change in changes.items():
        data = noise + change
        caught = has(call(data if dates else data.drop_vars("time")), Flag.TREND).mean()
        assert caught < 0.05 if name == "slight" else caught >= 0.95


@both
@pytest.mark.parametrize(("n", "freq"), [(1095, "D"), (14610, "D"), (8760, "h")])
def test_false_alarms_are_rare_on_persistent_series(call, n, freq):
    layout = {"n": n, "sizes": {"run": 400}, "freq": freq}
    for data in (simulate.max_ar(theta=0.1, **layout), simulate.gaussian_ar1(phi=0.99, **layout)):
        result = call(data)
        for flag in (Flag.TREND, Flag.CYCLE, Flag.FRAGMENTED):
            assert has(result, flag).mean() < 0.02


@both
@pytest.mark.parametrize("hours", [24, 12.42, 12.4, 23.93])
def test_daily_and_tidal_cycles_are_caught(call, hours):
    surge = simulate.gaussian_ar1(8760, 0.7, sizes={"run": 20}, freq="h")
    assert has(call(surge + day(surge, hours)), Flag.CYCLE).all()
    assert not has(call(surge + 0.05 * day(surge, hours)), Flag.CYCLE).any()


@both
def test_sampling_by_night_is_no_cycle(call):
    data = simulate.max_ar(20_000, sizes={"run": 20}, freq="30min")
    assert not has(call(data.where(data.time.dt.hour < 14)), Flag.CYCLE).any()


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_phase_products_match_sums_over_pairs(seed):
    rng = np.random.default_rng(seed)
    seconds = 3 * 3600.0 * np.sort(rng.choice(700, 500, replace=False))
    x = np.where(rng.random(500) < 0.1, np.nan, rng.normal(size=500))
    layout, probe = plain_layout(np.array([0, 500])), cycles.cycle_probe(seconds)
    *found, pairs = cycles.phase_products(x[None], layout, probe, np.ones(1))
    piece = (seconds - seconds[0]) // 172800
    pieces = np.unique(piece[x == x])
    member, turns = (
        (piece == pieces[:, None]) & (x == x),
        np.exp(2j * np.pi * seconds[:, None] / cycles._PERIODS),
    )
    count = (member & (x > 1)).sum(1)
    z = (member * ((x > 1) - (count / member.sum(1))[:, None])) @ turns
    paired = (pieces[:, None] // 16 == pieces // 16) * (1 - np.eye(pieces.size))
    expected = [np.einsum("gk,gh,hk->k", a.conj(), paired, a).real for a in (z, abs(z) ** 2)]
    np.testing.assert_allclose(np.array(found)[:, 0], expected, rtol=1e-4, atol=1e-3)
    assert pairs == count @ paired @ count


@pytest.mark.filterwarnings("error::xr_extremal.ExtremalWarning")
def test_a_trend_in_annual_maxima_is_flagged_and_a_covariate_mends_it():
    data = dated(14610) + np.linspace(0, 4, 14610)
    with pytest.warns(ExtremalWarning, match='TREND.*covariates="time"'):
        data.extremal.return_level(10)
    assert not data.extremal.gev(covariates="time", return_periods=10).flag


def test_cut_clusters_are_flagged_until_the_empty_steps_go():
    waves = dated(6000, freq="10min")
    waves = waves.where(waves.time.dt.minute == 0)
    with pytest.warns(ExtremalWarning, match="FRAGMENTED.*dropna"):
        waves.extremal.clusters(threshold_quantile=0.9)
    assert not waves.dropna("time").extremal.clusters(threshold_quantile=0.9).flag
    data = dated(6000)
    holed = data.where(np.random.default_rng(0).random(6000) > 0.05)
    assert not has(holed.extremal.clusters(threshold_quantile=0.9), Flag.FRAGMENTED)


def test_lost_years_are_flagged_until_max_missing_admits_them():
    data = dated(10958)
    data = data.where(
        (data.time.dt.year > 1994) | (np.random.default_rng(0).random(data.size) < 0.45)
    )
    fit = data.extremal.gev()
    assert fit.n_blocks == 15 and has(fit, Flag.FRAGMENTED)
    fit = data.extremal.gev(max_missing=0.7)
    assert fit.n_blocks == 30 and not has(fit, Flag.FRAGMENTED)


@pytest.mark.parametrize(("correlation", "flagged"), [(0.3, True), (0.99, False)])
def test_years_with_a_longer_step_are_flagged_if_they_miss_peaks(correlation, flagged):
    data = simulate.gaussian_ar1(10958, correlation)
    data = data.where((data.time.dt.year > 1994) | (np.arange(data.size) % 3 == 0))
    fit = data.extremal.gev()
    assert fit.n_blocks == 30 and has(fit, Flag.FRAGMENTED) == flagged
    assert not has(data.sel(time=slice("1995", None)).extremal.gev(), Flag.FRAGMENTED)
