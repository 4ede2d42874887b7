"""``shape`` and ``shape_prior`` as maps."""

import numpy as np
import pytest
import xarray as xr

import xr_extremal
from tests.helpers import assert_same, doubtful
from xr_extremal import Flag, compare, simulate

pytestmark = doubtful
DATA = np.log(simulate.max_ar(7305, sizes={"cell": 3}, seed=1)).reset_coords(drop=True)
DATA = DATA.assign_coords(cell=[10, 20, 30]).rename("x")
MEAN = xr.DataArray([-0.2, 0.0, 0.3], [DATA.cell])
SD = xr.DataArray([0.05, 0.3, 0.1], [DATA.cell])
CALLS = [
    ("gev", {"return_periods": [10, 50]}),
    ("gev", {"return_periods": 50, "covariates": "time", "tail": "lower"}),
    ("gev", {"block": 365, "method": "sliding", "return_periods": 50}),
    ("gpd", {"threshold_quantile": [0.97, 0.98], "return_periods": 50}),
    ("attribution", {"value": 6.0, "covariates": "time", "counterfactual": {"time": 1980}}),
    ("fit", {"block": [20, 40], "quantiles": 0.999}),
    ("marginal_quantile", {"q": 0.999, "block": 20}),
    ("return_level", {"return_periods": 50}),
    ("return_period", {"values": 6.0, "threshold_quantile": 0.98}),
]


def run(function, data, arguments):
    result = getattr(xr_extremal, function)(data, **arguments)
    result = result.to_dataset() if isinstance(result, xr.DataArray) else result
    return result.drop_vars("significant", errors="ignore")


@pytest.mark.parametrize(("function", "arguments"), CALLS)
@pytest.mark.parametrize(
    "shapes",
    [lambda m, s: {"shape": m}, lambda m, s: {"shape_prior": (m, s)}],
    ids=["fixed", "prior"],
)
def test_each_cell_is_fitted_as_with_its_own_numbers(function, arguments, shapes):
    together = run(function, DATA, arguments | shapes(MEAN, SD))
    for i in (0, 2):
        alone = run(function, DATA[:, i], arguments | shapes(MEAN[i].item(), SD[i].item()))
        assert_same(together.isel(cell=i), alone)


def test_l_moments_take_a_map_of_fixed_shapes():
    options = {"estimator": "lmoments", "return_periods": 50}
    together = DATA.extremal.gev(shape=MEAN, **options)
    assert_same(together.isel(cell=2), DATA[:, 2].extremal.gev(shape=0.3, **options))


def test_a_number_pairs_with_a_map():
    gev = DATA.extremal.gev
    assert_same(gev(shape_prior=(MEAN, 0.1)), gev(shape_prior=(MEAN, 0 * SD + 0.1)))
    assert_same(gev(shape_prior=(0.1, SD)), gev(shape_prior=(0 * MEAN + 0.1, SD)))
    assert_same(gev(shape_prior=(MEAN.to_series(), SD)), gev(shape_prior=(MEAN, SD)))
    assert DATA[:, 0].extremal.gev(shape=MEAN[0]).attrs["shape"] == -0.2


def test_nan_leaves_a_cell_out_and_a_lazy_bad_value_is_flagged(no_compute):
    sd = SD.copy(data=[0.05, np.nan, -1.0]).chunk(1)
    with no_compute():
        fit = DATA.extremal.gev(return_periods=50, shape_prior=(MEAN, sd))
    fit = fit.compute()
    assert fit.flag[1:].values.tolist() == [Flag.NO_DATA, Flag.INVALID_VALUES]
    assert fit.return_level[1:].isnull().all()
    expected = DATA.extremal.gev(return_periods=50, shape_prior=(MEAN, SD))
    assert_same(fit.isel(cell=0), expected.isel(cell=0))


def test_each_variable_of_a_dataset_gets_its_own_maps():
    maps = {"a_shape_mean": MEAN, "a_shape_sd": SD, "b_shape_mean": -MEAN, "b_shape_sd": 2 * SD}
    fit = xr.Dataset({"a": DATA, "b": DATA}).extremal.gev(shape_prior=xr.Dataset(maps))
    for name, prior in {"a": (MEAN, SD), "b": (-MEAN, 2 * SD)}.items():
        expected = DATA.extremal.gev(shape_prior=prior)["shape"]
        np.testing.assert_array_equal(fit[f"{name}_shape"], expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shape": MEAN - 1}, "above -1"),
        ({"shape_prior": (MEAN, -SD)}, "sd must be 1e-6 or more"),
        ({"shape_prior": (MEAN, 0)}, "sd must be 1e-6 or more"),
        ({"shape_prior": MEAN[:2]}, "not one map"),
        ({"shape_prior": (MEAN[:2], 0.1)}, "not on the data's grid"),
        ({"shape": MEAN, "pool": "cell"}, "pooled one"),
        ({"shape": xr.Dataset({"shape_mean": MEAN})}, "as shape_prior"),
        ({"shape_prior": xr.Dataset({"shape_mean": MEAN})}, "no variable 'x_shape_sd' or"),
    ],
)
def test_wrong_maps_are_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        DATA.extremal.gev(**arguments)


def test_compare_takes_maps_only_against_maps():
    before, after = DATA[:3653], DATA[3653:]
    first = before.extremal.gev(shape_prior=(MEAN, SD))
    second = after.extremal.gev(shape_prior=(MEAN, SD))
    np.testing.assert_allclose(
        compare(first, second, "loc").difference, second["loc"] - first["loc"]
    )
    for other in ({}, {"shape": MEAN}, {"shape_prior": (0, 0.1)}, {"shape_prior": (MEAN, 0.1)}):
        with pytest.raises(ValueError, match=r"differ in their settings.*shape_prior"):
            compare(first, after.extremal.gev(**other), "loc")
