"""Heatwaves by the standard definition, and summaries for each year or season."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.events import slow_heatwaves
from tests.helpers import dated, doubtful, series
from xr_extremal import ExtremalWarning, Flag

RULE = {"threshold": 1.0, "relative_to": 0.2, "min_duration": 2, "join": 3}


def standard_rule(sst, **options):
    normal = sst.extremal.climatology(0.9, **options)
    levels = {"threshold": normal.threshold, "relative_to": normal.seasonal_mean}
    return levels | {"min_duration": 5, "join": 2}


@pytest.fixture(scope="module")
def western_australia(shared):
    table = pd.read_csv(shared / "data/sst_wa.csv", parse_dates=["t"])
    sst = series(table.temp, table.t.to_numpy())
    reference = json.loads((shared / "reference/workflows.json").read_text())["heatwaves"]
    return sst, standard_rule(sst, baseline=slice("1982", "2011")), reference["sst_wa.csv"]


def test_the_reference_threshold_and_events(western_australia):
    sst, rule, reference = western_australia
    np.testing.assert_allclose(rule["threshold"], reference["threshold_by_day_of_1984"], 0, 1e-4)
    found, expected = sst.extremal.events(**rule), pd.DataFrame(reference["events"])
    assert found.n_events == 90
    for name, theirs in (("start", "start"), ("end", "end"), ("peak_time", "peak")):
        assert list(found[name].dt.strftime("%Y-%m-%d")) == list(expected[f"date_{theirs}"])
    np.testing.assert_array_equal(found.duration, expected.duration)
    for name in ("max", "mean", "cumulative"):
        np.testing.assert_allclose(
            found[f"{name}_intensity"], expected[f"intensity_{name}"], 0, 1e-4
        )
    names = np.array(["Moderate", "Strong", "Severe", "Extreme"])
    assert list(names[found.category.astype(int) - 1]) == list(expected.category)


def test_the_reference_years(western_australia):
    sst, rule, reference = western_australia
    yearly = sst.extremal.clusters(**rule, freq="YS")
    np.testing.assert_array_equal(yearly.time.dt.year, reference["years"])
    np.testing.assert_array_equal(yearly.n_clusters, reference["count_by_start_year"])
    np.testing.assert_array_equal(yearly.n_steps, reference["total_days_by_year"])


def test_a_hot_excerpt_is_not_flagged_but_the_wrong_tail_is(western_australia):
    sst, rule, _ = western_australia
    hot = sst.sel(time=slice("2010-09", "2012-04")).extremal.events(**rule)
    assert hot.flag == 0 and hot.category.max() == 4
    with pytest.warns(ExtremalWarning, match="most values exceed"):
        sst.extremal.events(**rule, tail="lower")


@doubtful
def test_the_longest_heatwave_of_each_year_feeds_gev(western_australia):
    sst, rule, _ = western_australia
    longest = sst.extremal.clusters(**rule, freq="YS").longest
    fit = longest.extremal.gev(return_periods=[4, 50])
    assert fit.n_blocks == 41
    assert fit.return_level_lower[0] < longest.quantile(0.75) < fit.return_level_upper[0]
    assert fit.return_level_lower[1] < longest.max() < fit.return_level_upper[1]


@pytest.fixture
def tx():
    noise = np.random.default_rng(0).normal(size=7305 + 19)
    tx = series(290 + np.convolve(noise, np.ones(20), "valid"), pd.date_range("1980", periods=7305))
    tx[1822:1831] = 330  # five days of one year and four of the next
    return tx.assign_attrs(units="K")


def test_the_warm_spell_duration_index_matches_a_plain_walk(tx):
    hot = tx.extremal.climatology(0.9, window=5, smooth=1).threshold
    found = tx.extremal.clusters(threshold=hot, min_duration=6, freq="YS", split_at_periods=True)
    excess = tx - hot.sel(month_day=100 * tx.time.dt.month + tx.time.dt.day)
    for n_steps, (_, year) in zip(found.n_steps, excess.groupby("time.year"), strict=True):
        spells = slow_heatwaves.events(np.arange(year.size), year.values, 0, min_duration=6)
        assert n_steps == sum(spell["duration"] for spell in spells)
    assert found.n_steps.sum() > 100


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_warm_spell_duration_index_is_xclims(tx):
    xclim = pytest.importorskip("xclim")
    hot = xclim.core.calendar.percentile_doy(tx, window=5, per=90).sel(percentiles=90, drop=True)
    theirs = xclim.indices.warm_spell_duration_index(tx, hot, window=6, freq="YS")
    rule = {"threshold": hot, "min_duration": 6, "freq": "YS"}
    ours = tx.extremal.clusters(**rule, split_at_periods=True).n_steps
    np.testing.assert_array_equal(ours.time, theirs.time)
    np.testing.assert_array_equal(ours, theirs)
    assert theirs.sum() > 100 and tx.extremal.clusters(**rule).n_steps.sum() > theirs.sum()


@doubtful
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("freq", ["YS", "YS-JUL", "YE-JUN", "2YS", "QS-DEC", "QE-NOV", "6MS", "ME"])
def test_periods_are_those_of_resample_and_agree_with_the_table(freq, calendar):
    data = dated(900, start="1980-02-10", calendar=calendar)
    table, found = data.extremal.events(**RULE), data.extremal.clusters(**RULE, freq=freq)
    above = (data > 1).resample(time=freq).sum()
    assert found.time.dtype == above.time.dtype
    np.testing.assert_array_equal(found.time, above.time)
    np.testing.assert_array_equal(found.n_exceedances, above)
    inside = ((data.time >= table.start) & (data.time <= table.end)).any("event")
    np.testing.assert_array_equal(found.n_steps, inside.resample(time=freq).sum())

    period = np.repeat(np.arange(above.size), data.resample(time=freq).count())
    starts = period[np.searchsorted(data.time.values, table.start.values)]
    groups = table.to_dataframe().groupby(starts)
    for name, column, how, otherwise in [
        ("n_clusters", "peak", "count", 0),
        ("mean_size", "size", "mean", np.nan),
        ("max_size", "size", "max", np.nan),
        ("max_duration", "duration", "max", np.nan),
        ("longest", "duration", "max", 0),
        ("max_intensity", "max_intensity", "max", np.nan),
        ("mean_intensity", "mean_intensity", "mean", np.nan),
        ("cumulative_intensity", "cumulative_intensity", "sum", 0),
        ("category", "category", "max", np.nan),
    ]:
        expected = groups[column].agg(how).reindex(range(above.size), fill_value=otherwise)
        np.testing.assert_allclose(found[name], expected, err_msg=name)


@doubtful
def test_split_events_are_those_of_each_period_alone():
    data = dated(730)
    found = data.extremal.clusters(**RULE, freq="MS", split_at_periods=True)
    alone = [month.extremal.events(**RULE).duration.values for _, month in data.resample(time="MS")]
    assert found.n_steps.values.tolist() == [one.sum() for one in alone]
    assert found.n_clusters.values.tolist() == [one.size for one in alone]
    assert found.n_steps.sum() < data.extremal.clusters(**RULE, freq="MS").n_steps.sum()


@pytest.mark.parametrize("absent", [False, True])
def test_a_year_without_data_is_no_year_without_events(absent):
    data = dated(2192)
    data = data.where(data.time.dt.year != 1981)
    data.loc["1983-03":"1983-12"] = np.nan
    data = data.dropna("time") if absent else data
    with pytest.warns(ExtremalWarning, match="max_missing=0.1"):
        found = data.extremal.clusters(**RULE, freq="YS")
    np.testing.assert_allclose(found.coverage, [1, 0, 1, 59 / 365, 1, 1])
    assert found.longest.isnull().values.tolist() == [0, 1, 0, 0, 0, 0]
    advised = data.extremal.clusters(**RULE, freq="YS", max_missing=0.1)
    assert advised.n_clusters.isnull().values.tolist() == [0, 1, 0, 1, 0, 0]
    assert not advised.flag & Flag.FRAGMENTED


def test_scattered_gaps_are_flagged_and_interpolating_helps():
    smooth = series(np.sin(np.arange(1461) / 7), pd.date_range("1980", periods=1461))
    holed = smooth.where(np.random.default_rng(0).random(1461) > 0.25)
    rule = {"threshold": 0.7, "min_duration": 5, "freq": "YS"}
    with pytest.warns(ExtremalWarning, match="interpolate_na"):
        cut = holed.extremal.clusters(**rule)
    whole, filled = (x.extremal.clusters(**rule) for x in (smooth, holed.interpolate_na("time")))
    assert cut.n_steps.sum() < 0.7 * whole.n_steps.sum()
    np.testing.assert_allclose(filled.n_steps.sum(), whole.n_steps.sum(), rtol=0.03)


def test_summers_are_whole_years_whether_selected_or_masked():
    data = dated(1461)
    summer = data.time.dt.season == "JJA"
    selected, masked = (
        one.extremal.clusters(**RULE, freq="YS", max_missing=0).drop_vars("flag")
        for one in (data[summer], data.where(summer))
    )
    xr.testing.assert_equal(selected, masked)
    assert (selected.coverage == 1).all() and (selected.n_clusters > 0).all()


def test_a_last_year_of_one_day_is_flagged():
    with pytest.warns(ExtremalWarning, match="lacks most of its values"):
        dated(1462).extremal.clusters(**RULE, freq="YS")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"freq": "7D"}, "must be years"),
        ({"freq": 365}, "must be years"),
        ({"max_missing": 0.1}, "Give freq"),
        ({"split_at_periods": True}, "Give freq"),
        ({"join": -1}, "join must be at least"),
        ({"relative_to": xr.Dataset()}, "seasonal_mean"),
    ],
)
def test_wrong_calls_are_named_before_any_compute(arguments, message, no_compute):
    with no_compute(), pytest.raises((ValueError, TypeError), match=message):
        dated(800).chunk().extremal.clusters(threshold=1, **arguments)


def joins_of_time(result):
    """The rechunks in a lazy result's graph. All share the name of the step that merges chunks."""
    names = {key[0] if isinstance(key, tuple) else key for key in result.__dask_graph__()}
    return [name for name in names if name.startswith("rechunk-merge")]


@doubtful
def test_the_whole_job_is_lazy_and_rechunks_once(no_compute, tmp_path):
    noise = np.random.default_rng(0).normal(size=(183, 3, 4)).repeat(10, axis=0)
    time = pd.date_range("2000", periods=1830)
    sst = xr.DataArray(noise.astype("f4"), {"time": time}, ("time", "lat", "lon"), name="sst")
    sst[:, 0, 0] = np.nan
    lazy = sst.chunk(time=365, lat=2)
    with no_compute():
        yearly = lazy.extremal.clusters(**standard_rule(lazy), freq="YS")
        level = yearly.longest.extremal.gev(return_periods=50)
    assert len(joins_of_time(yearly)) == len(joins_of_time(level)) == 1
    yearly.to_netcdf(tmp_path / "yearly.nc")
    expected = sst.extremal.clusters(**standard_rule(sst), freq="YS")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "yearly.nc"), expected)
    assert expected.n_clusters[:, 0, 0].isnull().all() and expected.n_clusters.sum() > 20


def test_datasets_and_trees_get_a_summary_for_each_variable():
    data = xr.Dataset({"a": dated(731), "b": dated(731, seed=1)})
    tree = xr.DataTree.from_dict({"/": data, "child": data + 0.1})
    found = tree.extremal.clusters(**RULE, freq="YS")["child"].b_longest
    np.testing.assert_array_equal(
        found, (data.b + 0.1).extremal.clusters(**RULE, freq="YS").longest
    )
