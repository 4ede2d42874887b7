"""Calls whose results at commit f7fb6ef every later release must reproduce.

Run from the tests folder as ``python -m released.calls_0_2_0`` against that commit, this writes
results_0_2_0.json and the stored results beside it.
"""

import json
import warnings

import numpy as np
import xarray as xr

import xr_extremal as ex
from tests.released.calls import BOOTSTRAP, HERE, _records, stored_grid
from xr_extremal import simulate

YEARS = np.arange(1969, 2031)
GMST = xr.DataArray(((YEARS - 1969) / 50) ** 2, {"year": YEARS}, name="gmst")


def records():
    cells = {"sizes": {"cell": 2}, "start": "1970-01-01"}
    normal = simulate.gaussian_ar1(10957, 0.6, seed=5, **cells)
    years = normal.time.dt.decimal_year - 1970
    members = simulate.max_ar(4383, sizes={"member": 4, "cell": 2}, seed=6, start="1970-01-01")
    runs = simulate.max_ar(46, sizes={"init": 30, "member": 5, "cell": 2}, seed=7)
    annual = np.log(simulate.max_ar(60, theta=1, sizes={"cell": 2}, seed=8)).rename(time="year")
    return _records() | {
        "warming": (normal + 2 * np.sin(2 * np.pi * years) + years / 30).assign_attrs(units="K"),
        "rain": np.round(np.maximum(normal - 0.2, 0) ** 2, 2),
        "members": np.log(members),
        "short runs": np.log(runs).drop_vars("time"),
        "annual": annual.assign_coords(year=YEARS[:60]) + GMST,
    }


def _any_record():
    for block in (20, "auto", [8, 30]):
        yield "fit", {"block": block, "extrapolate": True}
    yield "fit", {"block": 16, "extrapolate": True, "method": "disjoint", "max_missing": 0.2}
    yield "fit", {"block": 20, "extrapolate": True, "quantiles": 0.999, "shape_prior": (0, 0.2)}
    yield "fit", {"block": 20, "extrapolate": True, "estimator": "berghaus-bucher", "tail": "lower"}
    yield "fit", {"block": xr.DataArray([10, 25], dims="cell")}
    for estimator in ("intervals", "runs", "kgaps", "dgaps", "iwls"):
        influence = {"threshold_quantile": 0.95, "uncertainty": "influence"}
        yield "fit", {"estimator": estimator, **influence}
    yield "gpd", {"threshold_quantile": 0.95, "quantiles": [0.99, 0.9999]}
    yield "gpd", {"threshold_quantile": [0.9, 0.96], "decluster": True, "run": 3}
    yield "marginal_quantile", {"q": 0.001, "threshold_quantile": 0.05, "tail": "lower"}
    yield "events", {"threshold_quantile": 0.95, "run": 2, "largest": 4}
    yield "events", {"threshold_quantile": 0.01, "min_duration": 2, "tail": "lower", "largest": 3}


def _dated_record():
    yield "gpd", {"threshold_quantile": 0.97, "return_periods": [2, 100], "values": 6}
    yield "gpd", {"threshold_quantile": 0.95, "return_periods": 20, "decluster": True, "run": "2D"}
    yield "return_level", {"return_periods": 50, "threshold_quantile": 0.95, "shape_prior": (0, 1)}
    yield "return_period", {"values": [4.0, 7.0]}
    yield "gev", {"values": 6.5, "return_periods": 30, "shape_prior": (0.1, 0.1)}
    yield "gev", {"block": 60, "covariates": "time", "return_periods": 20}
    yield "theta_trend", {"block": 10, "periods": 4}
    yield "theta_trend", {"estimator": "kgaps", "threshold_quantile": 0.9, "covariate": GMST}
    yield "stationarize", {}
    yield "stationarize", {"trend": False, "seed": 3, "tail": "upper"}


def _maxima():
    yield "gev", {"covariates": {"gmst": GMST}, "return_periods": [10, 100], "values": 5.5}
    yield "gev", {"covariates": "time", "vary": ["loc", "scale"], "at": {"time": [1980, 1995]}}
    both = {"gmst": GMST, "time": "time"}
    yield "return_level", {"return_periods": 20, "covariates": both, "at": {"gmst": 0}}
    yield "gev", {"covariates": {"gmst": GMST}, "return_periods": 20, "tail": "lower"}


def _pooled(pool):
    yield "fit", {"block": 10, "quantiles": 0.999, **pool}
    yield "fit", {"block": "auto", "extrapolate": True, **pool}
    yield "fit", {"block": "auto", **pool}
    yield "fit", {"block": 10, "uncertainty": "bootstrap-se", **BOOTSTRAP, **pool}
    yield "fit", {"estimator": "kgaps", "threshold_quantile": 0.95, **pool}
    yield "gpd", {"threshold_quantile": 0.95, "quantiles": 0.999, **pool}
    yield "gev", {"block": 23, **pool}


def _calls_on(name):
    if name == "short runs":
        yield from _pooled({"pool": ["init", "member"], "dim": "time"})
    elif name == "members":
        yield from _pooled({"pool": "member"})
        yield "gev", {"return_periods": 100, "covariates": "time", "pool": "member"}
        yield "gpd", {"threshold_quantile": 0.98, "return_periods": 100, "pool": "member"}
        yield "theta_trend", {"block": 10, "periods": 3, "pool": "member"}
    elif name == "annual":
        yield from _maxima()
    else:
        yield from _any_record()
        yield from () if name in ("hourly", "undated") else _dated_record()
        yield from _maxima() if name == "warming" else ()


def calls():
    """A label and a function of no arguments for each call."""
    for name, data in records().items():
        for function, arguments in _calls_on(name):

            def call(function=function, data=data, arguments=arguments):
                result = getattr(ex, function)(data, **arguments)
                return result[::300] if function == "stationarize" else result

            text = json.dumps(arguments, default=lambda array: f"along {array.dims[0]}")
            yield f"{name}: {function}({text.replace(chr(34), '')})", call
    for variable, repeat in (("theta", STORED["fit"][1]), ("return_level", STORED["gpd"][1])):

        def compare(variable=variable, repeat=repeat):
            return ex.compare(repeat(stored_grid(0)), repeat(stored_grid(1)), variable)

        yield f"compare: {variable}", compare


def summary(result):
    """Each variable's dimensions, units and values, and the settings. Dates count as text."""

    def plain(x):
        return float(f"{x:.11g}") if isinstance(x, np.floating | np.integer) else str(x)[:19]

    data = result.to_dataset(name="result") if isinstance(result, xr.DataArray) else result
    variables = {
        name: [list(v.dims), v.attrs.get("units"), [plain(x) for x in v.values.flat]]
        for name, v in data.data_vars.items()
    }
    settings = {key: value for key, value in result.attrs.items() if key != "history"}
    return {"variables": variables, "settings": settings}


#: For each stored result, a variable to compare and the call that made it.
STORED = {
    "fit": ("theta", lambda x: x.extremal.stationarize().extremal.fit(20, extrapolate=True)),
    "gev": (
        "return_level",
        lambda x: x.extremal.gev(covariates={"gmst": GMST}, return_periods=[50], values=[9.0]),
    ),
    "gpd": (
        "return_level",
        lambda x: x.extremal.gpd(threshold_quantile=0.98, quantiles=0.999, return_periods=[20]),
    ),
    "trend": ("slope", lambda x: x.extremal.theta_trend(10, periods=4)),
}


def stored_series():
    return stored_grid(0).isel(time=slice(4018), lat=[1], lon=[0, 1]).astype("f4")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ex.ExtremalWarning)
    assert ex.__version__ == "0.2.0"
    lines = (f"{json.dumps(label)}: {json.dumps(summary(call()))}" for label, call in calls())
    (HERE / "results_0_2_0.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, (_, repeat) in STORED.items():
        repeat(stored_grid(0)).to_netcdf(HERE / f"{name}_0_2_0.nc")
    STORED["gpd"][1](stored_grid(0)).to_zarr(HERE / "gpd_0_2_0.zarr", mode="w", consolidated=False)
    stored_series().extremal.stationarize().to_netcdf(HERE / "stationarized_0_2_0.nc")
