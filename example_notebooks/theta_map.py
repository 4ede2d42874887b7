"""Write and draw a map of the extremal index, from a NetCDF file or from a simulated grid."""

import argparse
import sys
import textwrap
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from xr_extremal import Flag, simulate


def simulated_grid():
    """Twenty years with a known theta, hidden by an annual cycle and a trend."""
    lat = xr.DataArray(np.arange(30.0, 60), dims="lat", attrs={"units": "degrees_north"})
    lon = xr.DataArray(np.arange(-20.0, 30), dims="lon", attrs={"units": "degrees_east"})
    theta = 0.5 + 0.35 * np.sin(lat / 5) * np.cos(lon / 8)
    weather = np.log(simulate.max_ar(7305, theta.assign_coords(lat=lat, lon=lon)))
    years = weather.time.dt.decimal_year - 1980
    data = weather + 4 * np.sin(2 * np.pi * years) + years / 20
    return data.assign_attrs(long_name="simulated grid with seasons and a trend")


def read(path, variable):
    dataset = xr.open_dataset(path, chunks={})
    dataset = dataset.set_coords({"lat", "lon"} & set(dataset))
    if variable not in dataset.data_vars:
        raise ValueError(f"name one of the variables {list(dataset.data_vars)}")
    return dataset[variable]


def estimate(data, args):
    """Percentiles for the season and era, so that neither reads as clustering."""
    series = data if args.raw else data.extremal.stationarize(tail=args.tail)
    if args.season:
        series = series.sel(time=series.time.dt.season == args.season)
    block = int(args.block) if args.block.isdigit() else args.block
    return series.extremal.fit(block, extrapolate=True, max_missing=0.1, tail=args.tail).compute()


def summarise(fit):
    print(f"Median theta {float(fit.theta.median()):.3f}, SE {float(fit.se.median()):.3f}")
    for flag in Flag:
        if count := int((fit.flag & flag > 0).sum()):
            print(f"  {flag.name}: {count} of {fit.flag.size} cells (see docs/flags.md)")
    if "true_theta" in fit.coords:
        rmse = float(np.sqrt(((fit.theta - fit.true_theta) ** 2).mean()))
        covered = float(((fit.lower <= fit.true_theta) & (fit.true_theta <= fit.upper)).mean())
        print(f"Against the true theta: RMSE {rmse:.3f}; the 95% intervals cover {covered:.0%}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="a NetCDF file")
    parser.add_argument("variable", nargs="?", help="the variable to analyse")
    parser.add_argument("--block", default="20", help="steps, a duration such as 40D, or auto")
    parser.add_argument("--season", choices=["DJF", "MAM", "JJA", "SON"])
    parser.add_argument("--tail", choices=["upper", "lower"], default="upper")
    parser.add_argument("--raw", action="store_true", help="for data that is stationary already")
    parser.add_argument("--out", type=Path, default=Path("theta_map"), help="stem of the outputs")
    args = parser.parse_args()
    netcdf, picture = (Path(f"{args.out}{suffix}") for suffix in (".nc", ".png"))
    if args.file is not None and netcdf.resolve() == args.file.resolve():
        parser.error(f"the result would overwrite {args.file}; choose another --out")
    sys.stdout.reconfigure(errors="backslashreplace")  # a path may not fit the console's encoding
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"

    try:
        data = simulated_grid() if args.file is None else read(args.file, args.variable)
        fit = estimate(data, args)
        fit.to_netcdf(netcdf)
        print(f"Wrote {netcdf}.")
        summarise(fit)
        fit.extremal.plot.map(ax=plt.subplots(figsize=(7, 4), layout="constrained")[1])
    except (OSError, TypeError, ValueError) as error:
        parser.error(str(error))
    plt.title(textwrap.fill(str(data.attrs.get("long_name", data.name)), 60), loc="left")
    plt.savefig(picture, dpi=90)
    print(f"Wrote {picture}.")


if __name__ == "__main__":
    main()
