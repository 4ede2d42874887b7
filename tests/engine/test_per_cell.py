"""Arguments that differ from cell to cell, or follow the record."""

import numpy as np
import pytest
import xarray as xr

from tests.helpers import assert_same, dated, doubtful, has
from xr_extremal import Flag, simulate

CELLS = np.log(simulate.max_ar(3000, sizes={"s": 2})).reset_coords(drop=True)


def by_cell(*values):
    return xr.DataArray(list(values), dims="s")


@doubtful
@pytest.mark.parametrize("lazy", [False, True])
def test_a_block_or_run_for_each_cell(lazy):
    lengths = by_cell(10, 20).chunk() if lazy else by_cell(10, 20)
    calls = [
        lambda x, n: x.extremal.fit(n, quantiles=0.999),
        lambda x, n: x.extremal.gev(n, return_periods=10),
        lambda x, n: x.extremal.clusters(threshold=2.0, run=n),
    ]
    for call in calls:
        together = call(CELLS, lengths)
        for cell, length in enumerate((10, 20)):
            assert_same(together.isel(s=cell), call(CELLS.isel(s=cell), length))


def test_blocks_along_another_dimension_are_a_list():
    found = CELLS.extremal.theta(xr.DataArray([10, 20], dims="b"))
    xr.testing.assert_identical(found, CELLS.extremal.theta([10, 20]))


@pytest.mark.parametrize("part", ["dayofyear", "month", "time"])
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_threshold_through_the_year_is_aligned(part, calendar):
    data = dated(4000, "1980-03-05", calendar=calendar)
    if part == "time":
        threshold = data.rolling(time=200, min_periods=1).mean() + 1
        above = data > threshold
    else:
        threshold = data.groupby(f"time.{part}").quantile(0.8)
        above = data.groupby(f"time.{part}") > threshold
    found = data.extremal.clusters(threshold=threshold[::-1])
    assert found.n_exceedances.values.tolist() == above.sum()
    assert (
        found.n_clusters
        == (above.astype(int).pad(time=(1, 0), constant_values=0).diff("time") > 0).sum()
    )


def test_nan_in_a_map_means_no_data():
    cells = CELLS.drop_vars("time")
    for result in (
        cells.extremal.clusters(threshold=by_cell(np.nan, 2)),
        cells.extremal.fit(by_cell(np.nan, 20)),
        cells.extremal.fit(20, quantiles=0.999, theta=by_cell(np.nan, 0.5)),
    ):
        assert result.flag.values.tolist() == [Flag.NO_DATA, 0]


@doubtful
def test_a_map_out_of_range_is_refused_or_if_lazy_flagged():
    with pytest.raises(ValueError, match="theta"):
        CELLS.extremal.marginal_quantile(0.999, 20, theta=by_cell(5.0, 0.5))
    fit = CELLS.extremal.fit(20, quantiles=0.999, theta=by_cell(5.0, 0.5).chunk()).compute()
    assert fit.marginal_quantile.isnull().values.tolist() == [True, False]
    assert has(fit, Flag.INVALID_VALUES).tolist() == [True, False]


@doubtful
@pytest.mark.parametrize("estimator", ["intervals", "runs", "kgaps", "dgaps", "iwls"])
def test_a_threshold_below_every_value_is_not_independence(estimator):
    fit = CELLS.extremal.fit(estimator=estimator, threshold=-30, uncertainty="influence")
    assert has(fit, Flag.FEW_EXCEEDANCES).all() and not (fit.theta > 0.01).any()
