"""On each real file, the advice ends within two steps: clean, or with "cannot answer"."""

import functools

import pandas as pd
import pytest
import xarray as xr

from tests.diagnostics.following import Attempt, endings

pytestmark = pytest.mark.slow

PLAIN_CALLS = {
    "theta": ("fit", {"block": 20}),
    "maxima": ("gev", {"return_periods": 100}),
    "peaks": ("gpd", {"peaks_per_year": 4, "return_periods": 100}),
    "quantile": ("gpd", {"threshold_quantile": 0.98, "quantiles": 0.999}),
    "clusters": ("clusters", {"threshold_quantile": 0.98}),
}
EVERY, UNDATED, YEARLY = list(PLAIN_CALLS), ["theta", "quantile", "clusters"], ["maxima"]
# imos_ragged.nc is refused, and tests/system/test_real_files.py checks with what words.
RECORDS = [
    ("ahccd.nc", "pr", EVERY),
    ("ahccd.nc", "tasmax", EVERY),
    ("canesm5_prsn.nc", "prsn", EVERY),
    ("cheeseboro.csv", None, EVERY),
    ("clemson_txx_gmst.csv", None, YEARLY),
    ("hydobs.nc", "streamflow", EVERY),
    ("lorenz63.csv", None, UNDATED),
    ("miami.nc", "rain", EVERY),
    ("miami.nc", "water_level", EVERY),
    ("ndbc_46097.txt", "WVHT", UNDATED),
    ("newlyn.csv", "surge", UNDATED),
    ("oisst.nc", "oisst_short", EVERY),
    ("pcic_360day.nc", "tasmin", EVERY),
    ("pcic_pr.nc", "pr", EVERY),
    ("spartacus.nc", "Tx", EVERY),
    ("sst_med.csv", None, EVERY),
    ("sst_wa.csv", None, EVERY),
    ("swiss_rain_maxima.nc", None, YEARLY),
    ("uccle.csv", None, EVERY),
    ("uccle_rain.csv", None, YEARLY),
    ("vancouver_rx1day_gmst.csv", None, YEARLY),
    ("vic_runoff.nc", "Streaminputs", EVERY),
]


def read(path, variable):
    if path.suffix == ".nc":
        data = xr.load_dataset(path)
        return data[variable or next(iter(data))]
    if path.suffix == ".txt":
        table = pd.read_csv(path, sep=r"\s+", skiprows=[1], na_values={variable: [99.0]})
        parts = table.iloc[:, :5].set_axis(["year", "month", "day", "hour", "minute"], axis=1)
        return xr.DataArray(table[variable].values, {"time": pd.to_datetime(parts).values})
    table = pd.read_csv(path)
    if path.stem in ("newlyn", "lorenz63"):
        return xr.DataArray(table[variable or table.columns[-1]].values, dims="time")
    times = table.iloc[:, 0].astype(str)
    return xr.DataArray(table.iloc[:, 1].values, {"time": pd.to_datetime(times).values})


@functools.cache
def as_cells(path, variable):
    data = read(path, variable).reset_coords(drop=True)
    if "year" in data.dims:
        dates = pd.to_datetime(data.year.values.astype(str))
        data = data.rename(year="time").assign_coords(time=dates)
    values = data.transpose(..., "time").values.reshape(-1, data.sizes["time"])
    times = {"time": data.time} if "time" in data.coords else {}
    return xr.DataArray(
        values, times | {"cell": range(len(values))}, ("cell", "time"), attrs=data.attrs
    )


@pytest.mark.parametrize(
    ("name", "variable", "call"),
    [(name, variable, call) for name, variable, calls in RECORDS for call in calls],
)
def test_the_advice_ends_within_two_steps(shared, name, variable, call):
    ends = endings(Attempt(as_cells(shared / "data" / name, variable), *PLAIN_CALLS[call]))
    assert ends and set(ends) <= {"clean", "cannot answer"}, ends
