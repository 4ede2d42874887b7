"""Gaps within a cluster, automatic runs and thresholds, and peaks that depend on each other."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import genpareto

from tests.helpers import assert_same, dated, doubtful, has, records, series
from tests.index import slow
from tests.tails import slow_peaks
from tests.weather_like import ar, season
from xr_extremal import ExtremalWarning, Flag, simulate
from xr_extremal._stats.years import yearly_record
from xr_extremal._tails.gpd.dependence import yearly_dispersion
from xr_extremal._time.axis import read_time_axis
from xr_extremal._time.sampling import year_table

NOLEAP = {"calendar": "noleap", "use_cftime": True}
HIGH = {"threshold_quantile": 0.98}


@doubtful
@given(records(), st.floats(0.5, 0.95), st.integers(1, 18))
def test_only_a_gap_as_long_as_the_run_ends_a_cluster(record, q, run):
    how = {"threshold": np.nanquantile(record, q), "run": run}
    expected = slow.clusters(record, *how.values())
    assume(sum(map(len, expected)) > 1)
    assert record.extremal.clusters(**how).n_clusters == len(expected)
    theta = record.extremal.theta(estimator="runs", **how)
    assert theta == approx(len(expected) / sum(map(len, expected)))
    assert record.extremal.gpd(decluster=True, **how).theta == theta


@doubtful
def test_missing_values_and_absent_stamps_give_the_whole_record_s_storms():
    whole = ar(0.985, 12, per_day=24)[0]
    holed = whole.where(np.random.default_rng(1).random(whole.size) > 0.2)
    how = {"threshold": 2.3, "run": "48h", "decluster": True, "return_periods": 1.5}
    truth, masked = whole.extremal.gpd(**how), holed.extremal.gpd(**how)
    assert_same(masked, holed.dropna("time").extremal.gpd(**how), ["flag", "return_level_flag"])
    assert masked.rate == approx(float(truth.rate), rel=0.06)
    assert not has(masked, Flag.FRAGMENTED)


@doubtful
def test_quantiles_from_peaks_keep_the_share_of_exceedances_in_a_record_with_gaps():
    """Short gaps hide values but few peaks, so each peak stands for more than it shows."""
    whole = ar(0.95, 30)[0]
    holed = whole.where(np.random.default_rng(1).random(whole.size) > 0.3)
    fit = holed.extremal.gpd(threshold=1.5, run=10, decluster=True, quantiles=0.995)
    share = (holed > 1.5).sum() / holed.count()
    assert fit.rate < 0.85 * share * fit.theta  # so the gaps do count as watched
    expected = genpareto.isf(0.005 / share, fit["shape"], 1.5, fit.scale)
    assert fit.marginal_quantile.item() == approx(expected, rel=1e-4)


@doubtful
def test_a_cluster_never_reaches_into_the_next_pooled_series():
    pair = xr.DataArray([[0.0, 0, 0, 5], [5, 0, 0, 0]], dims=["member", "time"])
    assert pair.extremal.theta(estimator="runs", threshold=1, run=4, pool="member") == 1


@doubtful
@given(st.integers(0, 10**6), st.sampled_from([0.1, 0.4, 1.0]))
def test_the_automatic_run_is_that_of_ferro_and_segers(seed, theta):
    values = simulate.max_ar(1500, theta=theta, seed=seed).values
    found = series(values).extremal.clusters(threshold_quantile=0.9, run="auto")
    assert found.run_length == slow_peaks.automatic_run(values)


@doubtful
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 30), st.integers(1, 4), st.sampled_from([0, 1, 9]))
def test_the_threshold_is_the_highest_that_leaves_enough_peaks(seed, per_year, run, digits):
    data = dated(730, seed=seed, **NOLEAP).round(digits)
    data[[20, 22, 400]] = np.nan
    found = data.extremal.clusters(peaks_per_year=per_year, run=run)
    counted = series(data.values, np.arange(730))
    expected = slow_peaks.threshold_for(counted, 2 * per_year, run)
    assume(expected > data.median())
    assert found.n_exceedances == (data > expected).sum() and found.n_clusters >= 2 * per_year


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_peaks_per_year_is_a_declustered_fit_at_the_threshold_and_run_that_it_reports(tail):
    data, ask = ar(0.7, 20, runs=3), {"return_periods": 20, "tail": tail}
    fit = data.extremal.gpd(peaks_per_year=4, **ask)
    how = {"threshold": fit.threshold, "run": fit.run_length}
    assert_same(fit.drop_vars("run_length"), data.extremal.gpd(decluster=True, **how, **ask))
    assert (data.extremal.events(peaks_per_year=4, tail=tail).n_events == 80).all()
    assert (data.extremal.return_level(peaks_per_year=4, **ask) == fit.return_level).all()
    periods = data.extremal.return_period(fit.return_level, peaks_per_year=4, tail=tail)
    assert periods.values == approx([20] * 3)
    assert_same(fit, data.chunk(cell=1).extremal.gpd(peaks_per_year=4, **ask).compute())


@doubtful
def test_peaks_are_counted_per_year_of_data():
    data = ar(0.5, 20)[0]
    summers = data[data.time.dt.season == "JJA"]
    halved = data.where(data.time.dt.year < 1990)
    assert list(summers.extremal.clusters(peaks_per_year=[1, 2]).n_clusters) == [20, 40]
    assert halved.extremal.clusters(peaks_per_year=4).n_clusters == 40
    pooled = ar(0.5, 20, runs=3).extremal.gpd(peaks_per_year=4, pool="cell")
    assert pooled.theta * pooled.n_exceedances == approx(240)


@doubtful
def test_bad_cells_do_not_fail_a_map():
    data = ar(0.5, 12, runs=4)
    data[1], data[2], data[3] = np.nan, 1.0, np.maximum(data[3] - 2.6, 0)
    fit = data.extremal.gpd(peaks_per_year=4, return_periods=10)
    assert list(fit.flag[:3]) == list(fit.return_level_flag[:3]) == [0, Flag.NO_DATA, Flag.CONSTANT]
    assert has(fit, Flag.FEW_EXCEEDANCES)[3] and fit.return_level[1:3].isnull().all()


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"peaks_per_year": 4, "threshold": 1}, "exactly one"),
        ({"peaks_per_year": 0}, "above 0"),
        ({"peaks_per_year": 300}, "too many"),
        ({"peaks_per_year": 4, "decluster": False}, "needs decluster=True"),
        ({"threshold": 1, "run": "auto"}, "Add decluster=True"),
        ({"threshold": 1, "run": ["auto", 2], "decluster": True}, "on its own"),
    ],
)
def test_wrong_calls(how, message):
    with pytest.raises(ValueError, match=message):
        dated(800).extremal.gpd(**how)


def test_peaks_per_year_needs_dates():
    with pytest.raises(ValueError, match="how long a year is"):
        series(np.arange(99.0)).extremal.gpd(peaks_per_year=4)


def test_dispersion_matches_the_yearly_counts():
    data = dated(365 * 6 + 100, **NOLEAP)
    years, position = year_table(read_time_axis(data)), np.flatnonzero(data > 3)
    record = yearly_record(data.values[None], years)
    found = yearly_dispersion(0 * position, position, record, years)
    assert np.ravel(found) == approx([slow_peaks.dispersion(position // 365, range(6)), 5])


@pytest.mark.slow
@pytest.mark.parametrize("how", [HIGH, {"decluster": True, **HIGH}])
def test_hourly_storms_are_flagged_and_the_advice_works(how):
    data = ar(0.98, 12, runs=6, per_day=24)
    with pytest.warns(ExtremalWarning, match="DEPENDENT_PEAKS in 6 of 6.*peaks_per_year=4"):
        data.extremal.return_level(5, **how)
    fit = data.extremal.gpd(peaks_per_year=4, return_periods=5)
    assert not fit.flag.any()
    yearly = data.resample(time="YS").max()
    assert fit.return_level.mean() == approx(float(yearly.quantile(0.8)), abs=0.15)


@doubtful
def test_one_episode_a_year_is_flagged_and_annual_maxima_are_not():
    sea = ar(0.97, 30, runs=20)
    sea = sea + 1.5 * season(sea)
    with pytest.warns(ExtremalWarning, match=r'DEPENDENT_PEAKS in 20 of 20.*gev\(block="YS"\)'):
        sea.extremal.return_level(2, peaks_per_year=4)
    with pytest.warns(ExtremalWarning, match="DEPENDENT_PEAKS.*smaller peaks_per_year"):
        sea.extremal.events(peaks_per_year=8)
    assert (sea.extremal.events(peaks_per_year=1).n_events == 30).all()
    fit = sea.extremal.gev(return_periods=2)
    assert ((fit.return_level_lower < 2.82) & (fit.return_level_upper > 2.82)).mean() >= 0.8


@doubtful
@pytest.mark.parametrize("how", [HIGH, {"decluster": True, "run": 2, **HIGH}])
def test_clusters_that_come_in_bad_years_are_flagged(how):
    data = 0.84 * ar(0.7, 30, runs=20) + 0.55 * ar(0.995, 30, runs=20, seed=1)
    assert has(data.extremal.gpd(return_periods=2, **how), Flag.DEPENDENT_PEAKS).mean() >= 0.9


@doubtful
@pytest.mark.parametrize(
    "how", [HIGH, {"decluster": True, "run": 2, **HIGH}, {"peaks_per_year": 4}]
)
def test_ordinary_weather_is_not_flagged(how):
    fit = ar(0.7, 30, runs=100).extremal.gpd(return_periods=10, **how)
    assert has(fit, Flag.DEPENDENT_PEAKS | Flag.TREND).mean() <= 0.05
