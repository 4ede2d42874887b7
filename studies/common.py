"""What the studies share."""

import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.special import ndtri

import xr_extremal
from xr_extremal import simulate

# Single doubtful runs are part of what a study measures.
warnings.simplefilter("ignore", xr_extremal.ExtremalWarning)

SHARED = Path(__file__).parents[2] / "shared"
PAPER_PROCESSES = {
    "Cauchy AR(1)": simulate.cauchy_ar1,
    "Pareto AR(2)": simulate.pareto_ar2,
    "logistic Markov": simulate.logistic_markov,
    "Gaussian AR(1)": simulate.gaussian_ar1,
    "maxAR": simulate.max_ar,
    "moving maxima": simulate.moving_maxima,
}


def with_holes(data, share):
    return data.where(np.random.default_rng(99).random(data.shape) >= share)


def summers(data):
    return data.sel(time=data.time.dt.season == "JJA")


def normal_margins(frechet):
    return -xr.apply_ufunc(ndtri, -np.expm1(-1 / frechet))


def flagged(result, flag):
    """In percent."""
    return 100 * float((result.flag & flag > 0).mean())


def covered(lower, upper, truth):
    """In percent. A NaN limit is a miss."""
    return 100 * float(((lower <= truth) & (truth <= upper)).mean())


def run_parts(*parts):
    """Those named on the command line, or all."""
    for part in parts:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()


def rmse(estimates, truth):
    return np.sqrt(((estimates - truth) ** 2).mean("run"))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))
