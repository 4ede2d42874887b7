"""The main job, on an installed package and outside any checkout."""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

import xr_extremal

package = Path(xr_extremal.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists()

data = np.log(xr_extremal.simulate.max_ar(14610, theta=0.5, sizes={"cell": 20}))
data.rename("x").to_netcdf("data.nc")
with xr.open_dataarray("data.nc", chunks={"cell": 10}) as da:
    da.extremal.theta(block=20, method="sliding").to_netcdf("theta.nc")
theta = float(xr.load_dataarray("theta.nc").mean(skipna=False))
print(f"theta = {theta:.3f} from {package}")
assert abs(theta - (0.5 + 0.5 / 20)) < 0.01  # θ + (1 − θ)/b, to three standard errors
