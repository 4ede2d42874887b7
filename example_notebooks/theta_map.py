"""Write and draw a map of the extremal index θ, from a NetCDF file or from a simulated grid."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from xr_extremal import Flag, simulate


def simulated_grid():
    lat = xr.DataArray(np.arange(30.0, 60), dims="lat", attrs={"units": "degrees_north"})
    lon = xr.DataArray(np.arange(-20.0, 30), dims="lon", attrs={"units": "degrees_east"})
    theta = 0.5 + 0.35 * np.sin(lat / 5) * np.cos(lon / 8)
    return simulate.max_ar(7305, theta.assign_coords(lat=lat, lon=lon))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="a NetCDF file")
    parser.add_argument("variable", nargs="?", help="the variable to analyse")
    parser.add_argument("--block", type=int, default=20, help="block length in time steps")
    parser.add_argument("--out", type=Path, default=Path("theta_map"), help="stem of the outputs")
    args = parser.parse_args()
    netcdf, picture = (Path(f"{args.out}{suffix}") for suffix in (".nc", ".png"))

    try:
        if args.file is None:
            data = simulated_grid()
        else:
            if netcdf.resolve() == args.file.resolve():
                parser.error(f"the result would overwrite {args.file}; choose another --out")
            dataset = xr.open_dataset(args.file, chunks={})
            if args.variable not in dataset.data_vars:
                parser.error(f"name one of the variables {list(dataset.data_vars)}")
            data = dataset.set_coords({"lat", "lon"} & set(dataset))[args.variable]

        fit = data.extremal.fit(block=args.block, quantiles=[0.99, 0.999]).compute()
        fit.to_netcdf(netcdf)
        print(f"Wrote {netcdf}. Median θ: {float(fit.theta.median()):.3f}")
        for flag in Flag:
            if count := int((fit.flag & flag > 0).sum()):
                print(f"  {flag.name}: {count} of {fit.flag.size} cells (see docs/data.md)")
        fit.extremal.plot.map(ax=plt.subplots(figsize=(7, 4), layout="constrained")[1])
    except (OSError, TypeError, ValueError) as error:
        parser.error(str(error))
    plt.title(data.attrs.get("long_name", data.name), loc="left")
    plt.savefig(picture, dpi=90)
    print(f"Wrote {picture}.")

    if args.file is None:
        truth = simulate.theta_b(data, args.block)
        rmse = float(np.sqrt(((fit.theta - truth) ** 2).mean()))
        covered = float(((fit.lower <= truth) & (truth <= fit.upper)).mean())
        print(f"Against the true θ_b: RMSE {rmse:.3f}; the 95% intervals cover {covered:.0%}.")


if __name__ == "__main__":
    main()
