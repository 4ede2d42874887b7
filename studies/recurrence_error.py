"""Whether the standard error of ``recurrence`` matches the spread of θ̂ between records.

Twenty fixed states are sought in many independent records. The truth for each is its estimate in
all the records joined end to end, with nothing left out.
"""

import sys
import warnings

import numpy as np
import xarray as xr
from scipy.signal import lfilter

from xr_extremal import ExtremalWarning, recurrence

RUNS = int(sys.argv[1]) if len(sys.argv) > 1 else 200
YEAR = 365


def red(rng, shape, phi):
    noise = rng.standard_normal((shape[0], shape[1] + 1000, shape[2]), np.float32)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, 1)[:, 1000:]


def seasonal(rng, shape):
    phase = 2 * np.pi * np.arange(shape[1])[:, None] / YEAR + np.arange(shape[2])
    return red(rng, shape, 0.8) + 1.5 * np.cos(phase)


def lorenz(rng, shape):
    """Lorenz's 1963 system, sampled every 0.02 units of time."""

    def flow(x, y, z):
        return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])

    state, path = 1 + rng.standard_normal((3, shape[0])), []
    for _ in range(shape[1] + 2000):
        a = flow(*state)
        b = flow(*(state + 0.01 * a))
        c = flow(*(state + 0.01 * b))
        state = state + 0.02 / 6 * (a + 2 * b + 2 * c + flow(*(state + 0.02 * c)))
        path.append(state)
    return np.array(path[2000:]).transpose(2, 0, 1)


def winters(records, rng):
    return records.isel(time=records.time % YEAR < 90)


def holes(records, rng):
    return records.where(xr.DataArray(rng.random(records.shape[:2]) > 0.2, dims=records.dims[:2]))


def daily(rng, shape):
    return red(rng, shape, 0.8)


def slow(rng, shape):
    return 0.7**0.5 * red(rng, shape, 0.7) + 0.3**0.5 * red(rng, shape, np.exp(-1 / 180))


CASES = {
    "Independent days": (lambda rng, shape: red(rng, shape, 0), 6, 30, None),
    "Red noise": (daily, 6, 30, None),
    "Red noise, 5 years": (daily, 6, 5, None),
    "Red noise in 20 cells, 15 years": (daily, 20, 15, None),
    "Red noise, winters only": (daily, 6, 30, winters),
    "Red noise, a fifth of the days missing": (daily, 6, 30, holes),
    "With an annual cycle": (seasonal, 6, 30, None),
    "With slow variability": (slow, 6, 30, None),
    "Very persistent (0.99)": (lambda rng, shape: red(rng, shape, 0.99), 6, 30, None),
    "Lorenz system, 5,110 steps": (lorenz, 3, 14, None),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", ExtremalWarning)
    print("| Field | θ | Bias | Spread | `se` over spread | Likelihood's over spread | Coverage |")
    print("| --- " * 7 + "|")
    for name, (process, cells, years, thin) in CASES.items():
        rng = np.random.default_rng(0)
        values = process(rng, (RUNS + 1, years * YEAR, cells))
        states = xr.DataArray(values[0, :: years * YEAR // 20][:20], dims=("state", "cell"))
        time = {"time": np.arange(years * YEAR)}
        records = xr.DataArray(values[1:], time, ("run", "time", "cell"))
        joined = xr.DataArray(values[1:].reshape(-1, cells), dims=("time", "cell"))
        truth = recurrence(states, "cell", reference=joined).theta
        records = thin(records, rng) if thin else records
        found = recurrence(states, "cell", reference=records)
        theta, n = found.theta, 0.02 * records.isel(cell=0).count("time")
        spread = np.sqrt(theta.var("run", ddof=1).mean())
        likelihood = np.sqrt((theta * (1 - theta) / (2 - theta) / n).mean())
        error = theta - truth
        print(
            f"| {name} | {truth.mean():.2f} | {error.mean():+.3f} | {spread:.3f} "
            f"| {np.sqrt((found.se**2).mean()) / spread:.2f} | {likelihood / spread:.2f} "
            f"| {(abs(error) < 1.96 * found.se).mean():.0%} |",
            flush=True,
        )
