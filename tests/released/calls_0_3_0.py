"""Calls whose results at commit 0134daa every later release must reproduce.

Run as ``python -m tests.released.calls_0_3_0`` against that commit, this writes results_0_3_0.json,
signatures_0_3_0.json and the stored results beside them.
"""

import inspect
import json
import warnings

import numpy as np
import xarray as xr

import xr_extremal as ex
from tests.released import calls_0_2_0
from tests.released.calls import HERE, stored_grid
from tests.released.calls_0_2_0 import GMST, YEARS
from xr_extremal import simulate

SECOND = np.timedelta64(1, "s")
PEAKS = {"peaks_per_year": 4}
HIGH = {"threshold_quantile": 0.97}
WARMING = {"covariates": {"gmst": GMST}}
CLIMATES = {**WARMING, "counterfactual": {"gmst": 0}}


def records():
    def normal(n, phi, seed, **sizes):
        sizes |= {"cell": sizes.get("cell", 2)}
        data = simulate.gaussian_ar1(n, phi, seed=seed, sizes=sizes, start="1970-01-01")
        return data.reset_coords(drop=True).drop_attrs()

    def seasons(data):
        return np.sin(2 * np.pi * data.time.dt.dayofyear.drop_attrs() / 365.25)

    weather, sea, members = (
        normal(10957, 0.6, 11),
        normal(5479, 0.9, 12),
        normal(3652, 0.5, 13, m=4),
    )
    years = xr.DataArray(np.arange(weather.time.size) / 365.25, dims="time")
    holes = np.random.default_rng(14).random(weather.shape) < 0.03
    gumbel = xr.DataArray(np.random.default_rng(15).gumbel(size=(60, 2)), dims=("year", "cell"))
    gumbel = gumbel.assign_coords(year=YEARS[:60])
    return {
        "warming": (weather + 2 * seasons(weather) + years / 30).assign_attrs(units="K"),
        "waves": np.exp(weather / 2).where(~holes).astype("f4").assign_attrs(units="m"),
        "rain": np.round(np.maximum(weather - 0.2, 0) ** 2, 1).assign_attrs(units="mm"),
        "sea": (15 + sea / 2 + 3 * seasons(sea)).assign_attrs(units="degC"),
        "swings": normal(10957, 0.5, 16) + normal(10957, 0.995, 17),
        "members": members + seasons(members),
        "annual": (30 + gumbel + 2 * GMST).assign_attrs(units="degC"),
        "field": normal(1500, 0.7, 18, cell=6),
    }


def _storms():
    yield "gpd", {**PEAKS, "return_periods": [10, 100], "values": 6.0}
    yield "gpd", {**PEAKS, "return_periods": [0.5, 10], "convention": "recurrence", "shape": 0.1}
    yield "return_level", {"return_periods": 50, "peaks_per_year": [2, 6], "run": 3}
    yield "gpd", {**HIGH, "decluster": True, "run": "auto", "return_periods": 20}
    yield "events", {**PEAKS, "largest": 3}
    yield "clusters", PEAKS


def _warming():
    yield "gpd", {**HIGH, **WARMING, "quantiles": 0.999, "return_periods": 20}
    yield "gpd", {**PEAKS, "covariates": "time", "return_periods": 20}
    yield "gpd", {**PEAKS, "return_periods": 20, "tail": "lower"}
    yield "attribution", {"value": 6.0, **CLIMATES}
    yield "gev", {"covariates": "time", "shape": 0, "return_periods": 20}


def _proportional():
    how = {**WARMING, "vary": "proportional", "return_periods": 20, "at": {"gmst": [0, 0.3]}}
    yield "gev", how
    yield "gpd", {**PEAKS, **how}
    yield "attribution", {"return_period": 20, "vary": "proportional", **CLIMATES}


def _attribution():
    yield "attribution", {"value": 35.0, **CLIMATES}
    yield "attribution", {"value": 35.0, "factual": {"gmst": [1.2, 2.0]}, **CLIMATES}
    yield "attribution", {"return_period": 50, "shape_prior": (0, 0.1), "level": 0.9, **CLIMATES}
    yield "attribution", {"value": 36.0, "vary": ["loc", "scale"], "shape": 0, **CLIMATES}
    yield "attribution", {"return_period": 10, "tail": "lower", **CLIMATES}
    yield "attribution", {"return_period": 20, "pool": "cell", **CLIMATES}


def _sea():
    yield "climatology", {}
    yield "climatology", {"quantile": 0.1, "baseline": slice("1972", "1982"), "tail": "lower"}
    yield "climatology", {"window": 5, "smooth": 1}
    yield "clusters", {**HIGH, "freq": "YS", "split_at_periods": True, "min_duration": 3}


def _swings():
    yield "fit", {"block": 20}
    yield "fit", {"block": 20, "extrapolate": True, "quantiles": 0.999}
    yield "fit", {"estimator": "kgaps", "threshold_quantile": 0.95}
    yield "theta_trend", {"block": 20, "periods": 4}


def _members():
    yield "stationarize", {"pool": "m"}
    yield "gpd", {**PEAKS, "return_periods": 100, "pool": "m"}
    yield "gpd", {**HIGH, "covariates": "time", "return_periods": 20, "pool": "m"}
    yield "fit", {"block": 20, "pool": "m"}


def _field():
    yield "recurrence", {"over": "cell", "threshold_quantile": 0.95}
    yield "recurrence", {"over": "cell", "weights": xr.DataArray(np.arange(6.0), dims="cell")}


CALLS_ON = {
    "warming": [*_warming(), ("stationarize", {})],
    "waves": [*_storms(), *_proportional()],
    "rain": [*_storms(), ("stationarize", {"tail": "lower"}), ("stationarize", {"seed": 2})],
    "sea": [*_sea()],
    "swings": [*_swings()],
    "members": [*_members()],
    "annual": [*_attribution()],
    "field": [*_field()],
}


def _heatwaves(sst):
    normal = sst.extremal.climatology(0.9)
    levels = {"threshold": normal.threshold, "relative_to": normal.seasonal_mean}
    return {**levels, "min_duration": 5, "join": 2}


def _chains(data):
    """Calls that take the result of another."""
    sea, members, rain, field = (data[name] for name in ("sea", "members", "rain", "field"))

    def halves(**how):
        return (data["waves"][part].extremal.gpd(**how) for part in np.s_[:5479, 5479:])

    def two_climates():
        fit = data["annual"].extremal.gev(**WARMING, at={"gmst": [0, 1]}, return_periods=20)
        return ex.compare(fit.isel(gmst=0), fit.isel(gmst=1), "return_level")

    return {
        "heatwaves: events": lambda: sea.extremal.events(**_heatwaves(sea), largest=4),
        "heatwaves: by year": lambda: sea.extremal.clusters(**_heatwaves(sea), freq="YS"),
        "ranked together: fit": lambda: ex.fit(ex.stationarize(members, pool="m"), 20, pool="m"),
        "ranked apart: fit": lambda: ex.fit(ex.stationarize(members), 20, pool="m"),
        "ranked rain: fit": lambda: ex.fit(ex.stationarize(rain), 20, tail="lower"),
        "forecast: recurrence": lambda: ex.recurrence(field[-5:], "cell", reference=field[:-30]),
        "halves: levels": lambda: ex.compare(*halves(**PEAKS, return_periods=10), "return_level"),
        "halves: periods": lambda: ex.compare(*halves(**PEAKS, values=6.0), "period"),
        "two climates: levels": two_climates,
    }


def calls():
    """A label and a function of no arguments for each call."""
    data = records()
    for name, listed in CALLS_ON.items():
        for function, arguments in listed:

            def call(function=function, name=name, arguments=arguments):
                return getattr(ex, function)(data[name], **arguments)

            text = json.dumps(arguments, default=lambda value: type(value).__name__)
            yield f"{name}: {function}({text.replace(chr(34), '')})", call
    yield from _chains(data).items()


def summary(result):
    """As before, with about 20 places of each long dimension, and the flags that it carries."""
    result = result.thin({dim: n // 20 for dim, n in result.sizes.items() if n > 100} or 1)
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name="result", promote_attrs=True).reset_coords()
    spans = {
        name: v.copy(data=v.values / SECOND) for name, v in result.items() if v.dtype.kind == "m"
    }
    return calls_0_2_0.summary(result.assign(spans))


def signatures():
    """The name and kind of each parameter, in order, of all that is public."""
    accessor = xr.DataArray([0.0]).extremal
    owners = {"": ex, "simulate.": simulate, "extremal.": accessor, "extremal.plot.": accessor.plot}
    return {
        prefix + name: [[p.name, p.kind.name] for p in inspect.signature(one).parameters.values()]
        for prefix, owner in owners.items()
        for name in getattr(owner, "__all__", dir(owner))
        if not name.startswith("_")
        and callable(one := getattr(owner, name))
        and name not in ("Flag", "ExtremalWarning")
    }


#: For each stored result, a variable to compare and the call that made it.
STORED = {
    "fit": ("theta", lambda x: x.extremal.stationarize().extremal.fit(20)),
    "gev": ("return_level", lambda x: x.extremal.gev(**WARMING, shape=0, return_periods=[50])),
    "gpd": ("return_level", lambda x: x.extremal.gpd(**PEAKS, return_periods=[20], values=[9.0])),
}


def stored_series():
    """Rain in one cell is so rare that the result of stationarize carries a flag."""
    data = calls_0_2_0.stored_series()
    return np.maximum(data - xr.DataArray([-9, 3], dims="lon"), 0).astype("f4").rename("pr")


def _write(name, entries):
    lines = (f"{json.dumps(label)}: {json.dumps(entry)}" for label, entry in entries)
    (HERE / f"{name}_0_3_0.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ex.ExtremalWarning)
    assert ex.__version__ == "0.3.0"
    _write("results", [(label, summary(call())) for label, call in calls()])
    _write("signatures", signatures().items())
    for name, (_, repeat) in STORED.items():
        repeat(stored_grid(0)).to_netcdf(HERE / f"{name}_0_3_0.nc")
    ranks = stored_series().extremal.stationarize()
    ranks.to_netcdf(HERE / "stationarized_0_3_0.nc")
    ranks.to_zarr(HERE / "stationarized_0_3_0.zarr", mode="w", consolidated=False, zarr_format=3)
