"""How often a finished fit and a refit agree that a level is unstable."""

import numpy as np
import xarray as xr
from scipy.stats import genextreme

from studies.common import header, row
from xr_extremal import Flag
from xr_extremal._tails.stored_answers import TailParameters, levels_for
from xr_extremal._tails.stored_fit import StoredFit

RUNS = 300
PERIODS = np.array([10.0, 100, 1000])
STEPS_PER_YEAR = 73


def unstable_from_result(fit):
    """The warning only counts the flags, so they are read from where it takes them."""
    stored = StoredFit(fit, "")
    columns = (np.broadcast_to(one, RUNS) for one in stored.parameters(stored.per_year()))
    with np.errstate(all="ignore"):
        _, flag = levels_for(TailParameters(*columns), stored.kind(), np.tile(PERIODS, (RUNS, 1)))
    return flag.T & Flag.UNSTABLE_LEVEL > 0


if __name__ == "__main__":
    header("Fit", "Years", "Shape ξ", "Both warn", "Only the refit", "Only the result")
    for years in (20, 60):
        for shape in (-0.1, 0.1, 0.3):
            time = xr.date_range("1950", periods=STEPS_PER_YEAR * years, freq="5D")
            values = genextreme.rvs(-shape, size=(time.size, RUNS), random_state=years)
            data = xr.DataArray(values, {"time": time}, ["time", "run"])
            for name, how in (("gev", {}), ("gpd", {"threshold_quantile": 0.95})):
                fit = getattr(data.extremal, name)(return_periods=PERIODS, **how)
                refit = fit.return_level_flag.values & Flag.UNSTABLE_LEVEL > 0
                read = unstable_from_result(fit)
                shares = (refit & read, refit & ~read, read & ~refit)
                row(name, years, shape, *(f"{100 * one.mean():.1f}%" for one in shares))
