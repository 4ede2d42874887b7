"""Results as tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import dated, doubtful
from xr_extremal import Flag, compare, table

pytestmark = doubtful
RELEASED = Path(__file__).parents[1] / "released"
THEN = {"covariates": "time", "counterfactual": {"time": 1980}}


def stations():
    data = xr.concat([dated(7305, seed=seed) + 5 for seed in range(3)], "site")
    data[1] = np.nan
    return data.assign_coords(site=list("abc"), lat=("site", [1.0, 2, 3])).assign_attrs(units="mm")


def limited(*names):
    return [name + end for name in names for end in ("", "_lower", "_upper")]


def test_a_row_for_each_cell_with_data_and_each_level_with_its_own_warnings():
    fit = stations().extremal.gev(return_periods=[10, 1e7])
    fit["return_level_flag"][:] = [[Flag.MISSING, 1, 0], [Flag.TREND | Flag.UNSTABLE_LEVEL, 1, 64]]
    kept = fit.sel(site=["a", "c"]).transpose("site", ...)
    expected = pd.DataFrame(
        {"site": list("aacc"), "return_period": [10, 1e7] * 2, "lat": [1.0, 1, 3, 3]}
        | {name: kept[name].values.ravel() for name in limited("return_level")}
        | {"warnings": ["", "TREND, UNSTABLE_LEVEL", "", "SEASONAL"]}
    )
    found = fit.extremal.table()
    pd.testing.assert_frame_equal(found, expected)
    assert found.attrs["units"]["return_level_upper"] == "mm"


@pytest.mark.parametrize(
    ("make", "labels", "shown"),
    [
        (lambda x: x.fit([10, 20]), ["block"], ["theta", "lower", "upper"]),
        (
            lambda x: x.fit(20, quantiles=[0.99, 0.999]),
            ["quantile"],
            ["theta", "lower", "upper", *limited("marginal_quantile")],
        ),
        (lambda x: x.gev(), [], ["loc", "loc_se", "scale", "scale_se", "shape", "shape_se"]),
        (lambda x: x.gpd(peaks_per_year=4, values=[12, 13]), ["value"], limited("period")),
        (lambda x: x.theta_trend(20), [], ["slope", "lower", "upper", "pvalue", "significant"]),
        (
            lambda x: compare(x.fit(20), x.fit(20)),
            [],
            ["difference", "lower", "upper", "pvalue", "significant"],
        ),
        (
            lambda x: x.idf(["1D", "2D", "5D"], return_periods=[5, 10]),
            ["duration", "return_period"],
            limited("depth", "intensity"),
        ),
        (
            lambda x: x.extremogram([1, 2]),
            ["lag"],
            [*limited("chi"), "pvalue", "significant"],
        ),
    ],
)
def test_the_columns_follow_the_variables(make, labels, shown):
    result = make(stations().extremal)
    found = table(result)
    assert list(found) == ["site", *labels, "lat", *shown, "warnings"]
    back = found.set_index(["site", *labels]).to_xarray()
    for name in shown:
        expected = result[name].sel(site=["a", "c"]).broadcast_like(back[name])
        np.testing.assert_array_equal(back[name], expected.transpose(*back[name].dims))
    backwards = table(result[list(result.data_vars)[::-1]])  # Zarr does not keep the order
    pd.testing.assert_frame_equal(backwards, found, check_like=True)


def test_attribution_of_one_series_is_one_row():
    result = stations()[0].extremal.attribution(value=12.0, **THEN)
    (row,) = table(result).itertuples()
    assert (row.site, row.probability_ratio_lower) == ("a", result.probability_ratio_lower)


def test_levels_and_periods_get_rows_of_their_own():
    found = stations()[0].extremal.gev(return_periods=[5, 10, 20], values=[11, 12]).extremal.table()
    assert found.return_level.notna().tolist() == [True] * 3 + [False] * 2
    assert found.period.notna().equals(found.value.notna()) and found.columns[-1] == "warnings"


def test_named_variables():
    fit = stations().extremal.gpd(peaks_per_year=4, return_periods=[5, 10])
    found = table(fit, ["shape", "n_peaks"])
    assert list(found) == ["site", "lat", "shape", "shape_se", "n_peaks", "warnings"]
    assert len(table(fit, "return_level")) == 4
    with pytest.raises(ValueError, match=r"one or more of \['scale'"):
        table(fit, "level")


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        lambda x: x.gev(return_periods=[5, 9]),
        lambda x: x.fit(20),
        lambda x: x.clusters(threshold=8),
    ],
)
def test_the_series_of_a_dataset_and_the_nodes_of_a_tree_follow_each_other(make, lazy):
    data = xr.Dataset({"pr": stations(), "pr_max": stations() + 1})
    result = make((data.chunk(site=1) if lazy else data).extremal)
    found = xr.DataTree.from_dict({"x/y": result}).extremal.table()
    assert list(found)[:2] == ["node", "series"] and set(found.node) == {"x/y"}
    for name in data:
        own = found[found.series == name].drop(columns=["node", "series"]).reset_index(drop=True)
        pd.testing.assert_frame_equal(own, table(make(data[name].extremal)))


def test_masked_stacked_and_unlabelled_cells():
    fit = stations().extremal.fit(20)
    assert table(fit.where(fit.site != "a")).site.tolist() == ["c"]
    assert table(fit.drop_vars("site")).site.tolist() == [0, 2]
    assert list(table(fit.expand_dims(run=2).stack(z=["run", "site"])).run) == [0, 0, 1, 1]
    assert table(fit.isel(site=[1])).empty
    bare = table(fit[["theta", "lower", "upper"]].drop_attrs())
    assert list(bare) == ["site", "lat", "theta", "lower", "upper"] and len(bare) == 2


@pytest.mark.parametrize("path", sorted(RELEASED.glob("[fgt]*.nc")), ids=lambda path: path.stem)
def test_results_of_earlier_releases(path):
    with xr.open_dataset(path, chunks={}) as stored:
        main = {"f": "theta", "g": "return_level", "t": "slope"}[path.stem[0]]
        found = table(stored)
        expected = stored[main].values.ravel()[stored.flag.values.ravel() & Flag.NO_DATA == 0]
        np.testing.assert_array_equal(found[main][: expected.size], expected)
        assert list(found)[list(found).index(main) + 1].endswith("lower")


def test_data_is_no_result():
    with pytest.raises(TypeError, match="not a DataArray"):
        stations().extremal.table()
    with pytest.raises(ValueError, match="no limits"):
        stations().to_dataset(name="x").extremal.table()
