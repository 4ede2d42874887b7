"""Units, the variables that describe data, trees, and results as CF files."""

import json

import numpy as np
import pint
import pint_xarray
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import xr_extremal
from tests.helpers import assert_same, dated, doubtful, grid

KELVIN = (dated(7305) + 273.15).assign_attrs(units="K")


@pytest.mark.parametrize(
    "threshold",
    [
        xr.DataArray(4.0, attrs={"units": "degC"}),
        xr.DataArray(39.2, attrs={"units": "degrees_Fahrenheit"}),
        xr.DataArray(277.15, attrs={"units": "kelvin"}),
        pint_xarray.unit_registry.Quantity(4.0, "degC"),
    ],
)
def test_a_threshold_of_temperature_is_converted(threshold):
    assert KELVIN.extremal.clusters(threshold=threshold).n_exceedances == (KELVIN > 277.15).sum()


def test_a_threshold_for_anomalies_is_converted_as_a_difference():
    anomaly = dated(2000).assign_attrs(units="K", units_metadata="temperature: difference")
    found = anomaly.extremal.clusters(threshold=xr.DataArray(3.6, attrs={"units": "degF"}))
    assert found.n_exceedances == (anomaly > 2).sum()


def test_other_units_must_match():
    rain = dated(2000).assign_attrs(units="mm/day")
    same = rain.extremal.clusters(threshold=xr.DataArray(2.0, attrs={"units": "mm d-1"}))
    assert same.n_exceedances == (rain > 2).sum()
    with pytest.raises(ValueError, match=r"in 'kg m-2 s-1', but the data is in 'mm/day'"):
        rain.extremal.clusters(threshold=xr.DataArray(2.0, attrs={"units": "kg m-2 s-1"}))


def test_pint_units_are_kept():
    plain = dated(7305).assign_attrs(units="m")
    registry = pint.UnitRegistry(force_ndarray_like=True)  # importing xclim alters the shared one
    level = plain.pint.quantify(unit_registry=registry).extremal.return_level(50)
    assert level == plain.extremal.return_level(50) and level.units == "meter"


def test_spreads_of_temperature_are_differences():
    for fit in (
        KELVIN.extremal.gev(return_periods=10),
        KELVIN.extremal.gpd(threshold_quantile=0.95, return_periods=10),
    ):
        for name in (name for name in fit if fit[name].attrs.get("units") == "K"):
            is_spread = name == "scale" or name.endswith("_se")
            metadata = fit[name].attrs.get("units_metadata")
            assert metadata == ("temperature: difference" if is_spread else None), name


def test_what_describes_the_data_is_not_analysed():
    data = dated(2000).expand_dims(station=2).assign_attrs(ancillary_variables="count")
    data = data.to_dataset(name="x")
    data["count"] = ("time", np.arange(2000))
    data["qc"] = ("time", np.arange(2000) % 2, {"flag_values": [0, 1]})
    data["site"] = ("station", ["a", "b"], {"cf_role": "timeseries_id"})
    theta = data.extremal.theta(20)
    assert list(theta) == ["x"] and theta.site.values.tolist() == ["a", "b"]


@pytest.mark.parametrize("chunks", [None, {}])
def test_positions_that_repeat_along_time_survive(chunks):
    data = dated(2000).expand_dims(cell=2)
    data.coords["XLAT"] = (data.dims, np.repeat([[40.0], [41]], 2000, 1), {"units": "degree_north"})
    data = data if chunks is None else data.chunk(chunks)
    assert data.extremal.fit(20).XLAT.values.tolist() == [40, 41]


@doubtful
def test_a_tree_is_analysed_node_by_node():
    nodes = {"/a": grid().to_dataset(), "/b/c": grid(seed=1).to_dataset()}
    tree = xr.DataTree.from_dict(nodes | {"/mask": xr.Dataset({"land": ("x", [0, 1])})})
    fit = tree.extremal.fit(20)
    for path, node in nodes.items():
        assert_same(fit[path].to_dataset(), node.extremal.fit(20))
    assert not fit["mask"].data_vars


def compliant_grid():
    data = grid(7305).assign_attrs(long_name="temperature", units_metadata="temperature: on_scale")
    data.lat.attrs = {"units": "degrees_north", "standard_name": "latitude"}
    data.lon.attrs = {"units": "degrees_east", "standard_name": "longitude"}
    data.time.attrs = {"standard_name": "time"}
    return data


GMST = xr.DataArray(np.linspace(0, 1, 20), {"year": range(1980, 2000)}, attrs={"units": "1"})
RESULTS = {
    "fit": lambda x: x.extremal.fit([10, 20], quantiles=[0.99, 0.999]),
    "kgaps": lambda x: x.extremal.fit(estimator="kgaps", threshold_quantile=[0.95], run=[1, 2]),
    "auto": lambda x: x.to_dataset().extremal.fit("auto", extrapolate=True),
    "gev": lambda x: x.extremal.gev(return_periods=[10], values=[9.0], shape_prior=(0, 0.1)),
    "covariates": lambda x: x.extremal.gev(covariates={"gmst": GMST}, at={"gmst": [0, 1]}),
    "time": lambda x: x.extremal.gev(covariates="time", return_periods=10),
    "gpd": lambda x: x.extremal.gpd(threshold=3.0, quantiles=0.999, return_periods=[10]),
    "idf": lambda x: x.drop_attrs(deep=False).assign_attrs(units="mm").extremal.idf([1, 2, 5]),
    "clusters": lambda x: x.extremal.clusters(threshold=3.0),
    "events": lambda x: x.extremal.events(threshold=8.0),
    "theta_trend": lambda x: x.extremal.theta_trend(20, periods=4),
    "compare": lambda x: xr_extremal.compare(x[:3000].extremal.fit(20), x[3000:].extremal.fit(20)),
}


@doubtful
@pytest.mark.filterwarnings("ignore:The ioos_sos checker")
@pytest.mark.parametrize("name", RESULTS)
def test_results_are_cf_and_fit_in_classic_netcdf(name, tmp_path):
    result, path, report = RESULTS[name](compliant_grid()), tmp_path / "a.nc", tmp_path / "a.json"
    result.to_netcdf(path, format="NETCDF3_CLASSIC")
    xr.testing.assert_equal(xr.load_dataset(path), result)
    result.to_netcdf(path)
    xr.testing.assert_equal(xr.load_dataset(path), result)
    CheckSuite.load_all_available_checkers()
    test = result.attrs["Conventions"].replace("CF-", "cf:")
    ComplianceChecker.run_checker(
        str(path), [test], 0, "normal", output_filename=str(report), output_format="json"
    )
    found = json.loads(report.read_text())[test]
    assert found["scored_points"] > 0
    checks = found["high_priorities"] + found["medium_priorities"]
    assert [message for check in checks for message in check["msgs"]] == []
