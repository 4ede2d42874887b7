"""Calls whose results at commit 9d79d8c every later release must reproduce.

Run as a script against that commit, this writes results.json and the stored results beside it.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import xr_extremal as ex
from xr_extremal import simulate

HERE = Path(__file__).parent
BOOTSTRAP = {"n_resamples": 20, "seed": 7}


def _records():
    cells = {"sizes": {"cell": 2}, "start": "1970-03-01"}
    plain = np.log(simulate.max_ar(4400, **cells)).assign_attrs(units="m")
    holes = np.random.default_rng(1).random(plain.shape) < 0.02
    long = simulate.gaussian_ar1(9000, 0.7, seed=2, **cells)
    days_360 = xr.date_range("1970", periods=4400, calendar="360_day", use_cftime=True)
    return {
        "plain": plain,
        "rounded": plain.copy(data=np.round(4 * plain.values).astype("f4")),
        "holes": plain.where(~holes),
        "summers": long.sel(time=long.time.dt.season == "JJA"),
        "360_day": plain.assign_coords(time=days_360),
        "hourly": simulate.cauchy_ar1(4000, freq="h", **cells),
        "undated": plain.drop_vars("time"),
    }


def _theta_calls():
    for method in ("sliding", "disjoint"):
        for uncertainty in ("influence", "sandwich", "naive"):
            yield "fit", {"block": 20, "method": method, "uncertainty": uncertainty}
        yield "fit", {"block": 15, "method": method, "max_missing": 0.2, "level": 0.8}
        yield "fit", {"block": "auto", "method": method}
        corrected = {"estimator": "berghaus-bucher", "bias_correction": True}
        yield "fit", {"block": 20, "method": method, **corrected}
    yield "fit", {"block": [40, 5, 11], "ties": "max", "clip": False, "tail": "lower"}
    yield "fit", {"block": "auto", "estimator": "berghaus-bucher", "quantiles": 0.999}
    yield "theta", {"block": [1, 20]}
    yield "se", {"block": 20, "gaps": "ignore"}
    yield "fit", {"block": 20, "uncertainty": "bootstrap", **BOOTSTRAP}
    for estimator in ("blocks", "ratio", "gomes"):
        yield "fit", {"block": 20, "estimator": estimator, **BOOTSTRAP}
    yield "fit", {"block": 20, "estimator": "ancona-tawn", "seed": 3}
    yield "fit", {"block": 10, "estimator": "blocks", "threshold_quantile": 0.95, **BOOTSTRAP}
    for estimator in ("intervals", "runs", "iwls"):
        yield "fit", {"estimator": estimator, "threshold_quantile": 0.95, **BOOTSTRAP}
    yield "fit", {"estimator": "kgaps", "threshold": [1.5, 2], "run": 2, "level": 0.9}
    yield "fit", {"estimator": "kgaps", "threshold_quantile": 0.04, "tail": "lower"}
    yield "fit", {"estimator": "dgaps", "threshold": 2, "run": [1, 3], "censored": "all"}
    yield "fit", {"estimator": "dgaps", "threshold": 2, "censored": False}
    yield "clusters", {"threshold_quantile": [0.9, 0.97], "run": 2}
    yield "clusters", {"threshold": -1, "tail": "lower"}


def _tail_calls():
    yield "fit", {"block": 20, "quantiles": [0.99, 0.9999]}
    yield "fit", {"block": 20, "quantiles": 0.001, "tail": "lower", "theta": 0.7}
    yield "marginal_quantile", {"q": 0.999, "block": 10, "max_missing": 0.2}
    yield "gev", {"block": 20, "marginal": True, "tail": "lower"}
    yield "gev", {"block": 20, "marginal": True, "theta": 1, "method": "sliding"}


def _dated_calls():
    yield "gev", {"return_periods": [5, 50]}
    yield "gev", {"block": "YS-OCT", "return_periods": 20, "tail": "lower", "level": 0.9}
    yield "gev", {"block": ["10D", 23], "return_periods": 100, "max_missing": 0.1}
    yield "return_level", {"return_periods": 10, "block": 30, "method": "sliding"}
    yield "deseasonalize", {}
    yield "deseasonalize", {"harmonics": 2, "detrend": True}


def calls():
    """A label and a function of no arguments for each call."""
    for name, data in _records().items():
        dated = () if name in ("hourly", "undated") else _dated_calls()
        for function, arguments in (*_theta_calls(), *_tail_calls(), *dated):

            def call(function=function, data=data, arguments=arguments):
                result = getattr(ex, function)(data, **arguments)
                return result[::400] if function == "deseasonalize" else result

            yield f"{name}: {function}({arguments})", call
    for process in simulate.__all__[:-1]:
        yield process, lambda process=process: getattr(simulate, process)(5, seed=4)


def summary(result):
    """Each variable's dimensions, units and values, and the settings."""
    data = result.to_dataset() if isinstance(result, xr.DataArray) else result
    variables = {
        name: [list(v.dims), v.attrs.get("units"), [float(f"{x:.11g}") for x in v.values.flat]]
        for name, v in data.data_vars.items()
    }
    settings = {key: value for key, value in result.attrs.items() if key != "history"}
    return {"variables": variables, "settings": settings}


def stored_grid(seed):
    data = np.log(simulate.max_ar(7305, sizes={"lat": 2, "lon": 3}, seed=seed))
    data = data.reset_coords(drop=True).assign_coords(lat=[40.0, 41], lon=[5.0, 6, 7])
    data[:, 0, 0], data[150:, 0, 1] = np.nan, np.nan
    return data.assign_attrs(units="m")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ex.ExtremalWarning)
    assert ex.__version__ == "0.1.0"
    lines = (f"{json.dumps(label)}: {json.dumps(summary(call()))}" for label, call in calls())
    (HERE / "results.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    stored_grid(0).extremal.fit(20, quantiles=[0.999]).to_netcdf(HERE / "fit.nc")
    stored_grid(0).extremal.gev(return_periods=[50]).to_netcdf(HERE / "gev.nc")
    stored_grid(0).extremal.fit(20).to_zarr(HERE / "fit.zarr", mode="w", consolidated=False)
