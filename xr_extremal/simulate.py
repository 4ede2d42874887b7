"""The six stationary processes of Northrop (2015), as labelled, seeded arrays.

Every function takes the same layout arguments:

``n``
    The number of time steps.
``sizes``
    Further dimensions of independent series, such as ``{"run": 500}``.
``seed``
    The seed for NumPy's default generator.
``start``, ``freq``
    The time coordinate, as for :func:`xarray.date_range`.

A parameter may be a DataArray, and the result then has its dimensions as well. The coordinate
``true_theta`` holds the extremal index, or NaN where it is not known.

>>> from xr_extremal import simulate
>>> series = simulate.max_ar(1000, theta=0.5, sizes={"run": 3})
>>> series.dims, float(series.true_theta), float(simulate.theta_b(series, 20))
(('time', 'run'), 0.5, 0.525)
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypedDict, Unpack

import numpy as np
import xarray as xr

from ._arrays import Floats
from ._checks import whole_number
from ._stats import processes

__all__ = [
    "cauchy_ar1",
    "gaussian_ar1",
    "logistic_markov",
    "max_ar",
    "moving_maxima",
    "pareto_ar2",
    "theta_b",
]

_Parameter = float | xr.DataArray
# An AR(2) runs until its start has decayed to exp(-30), or 1e-13, of its size. One that decays
# by over half in a step gets the burn-in of one that halves. A seed's numbers depend on both.
_BURN_IN_E_FOLDINGS, _FASTEST_DECAY = 30, 0.5
_MAX_BURN_IN = 1_000_000  # steps; a process that needs more is refused, as too near a unit root


class _Dimensions(TypedDict, total=False):
    sizes: Mapping[str, int]
    seed: int
    start: str
    freq: str


def max_ar(n: int, theta: _Parameter = 0.5, **layout: Unpack[_Dimensions]) -> xr.DataArray:
    """X[t] = max((1 - θ) X[t - 1], θ Z[t]), with unit Fréchet margins. θ = 1 is independence."""
    index = _parameter("theta", theta, lambda v: (v > 0) & (v <= 1), "in (0, 1]")

    def draw(rng: np.random.Generator, theta: Floats) -> Floats:
        rows = 1 / rng.standard_exponential((theta.size, n))
        processes.max_autoregress(rows, theta)
        return rows

    series = _simulate("maxAR", n, draw, [index], index, **layout)
    return _with_theta_b(series, 1 - index, 1)


def moving_maxima(
    n: int,
    weights: Sequence[float] | xr.DataArray = (0.3, 0.2, 0.2, 0.3),
    **layout: Unpack[_Dimensions],
) -> xr.DataArray:
    """X[t] = max(weights[j] Z[t + j]), with unit Fréchet margins. θ is the largest weight.

    The weights sum to 1. As a DataArray they lie along the dimension ``lag``.
    """
    if not isinstance(weights, xr.DataArray):
        weights = xr.DataArray(np.asarray(weights, float), dims="lag")
    if "lag" not in weights.dims or (weights < 0).any() or not np.allclose(weights.sum("lag"), 1):
        raise ValueError("weights must be non-negative and sum to 1 along the dimension 'lag'.")
    order = weights.sizes["lag"] - 1
    lags = [weights.isel(lag=j, drop=True) for j in range(order + 1)]

    def draw(rng: np.random.Generator, *alphas: Floats) -> Floats:
        noise = 1 / rng.standard_exponential((alphas[0].size, n + order))
        rows = np.zeros((len(noise), n))
        for j, alpha in enumerate(alphas):
            np.maximum(rows, alpha[:, None] * noise[:, j : j + n], out=rows)
        return rows

    index = weights.max("lag")
    slope = -order * index
    for j in range(order):  # Appendix C
        slope = slope + weights.isel(lag=slice(j + 1)).max("lag")
        slope = slope + weights.isel(lag=slice(j + 1, None)).max("lag")
    series = _simulate("moving maxima", n, draw, lags, index, **layout)
    return _with_theta_b(series, slope, max(order, 1))


def gaussian_ar1(n: int, phi: _Parameter = 0.5, **layout: Unpack[_Dimensions]) -> xr.DataArray:
    """An AR(1) with standard normal margins. θ = 1, which θ_b approaches very slowly."""
    coefficient = _parameter("phi", phi, lambda v: abs(v) < 1, "in (-1, 1)")

    def draw(rng: np.random.Generator, phi: Floats) -> Floats:
        rows = rng.standard_normal((phi.size, n))
        rows[:, 1:] *= np.sqrt(1 - phi**2)[:, None]
        processes.autoregress(rows, phi, np.zeros_like(phi))
        return rows

    return _simulate("Gaussian AR(1)", n, draw, [coefficient], xr.DataArray(1.0), **layout)


def cauchy_ar1(n: int, phi: _Parameter = 0.7, **layout: Unpack[_Dimensions]) -> xr.DataArray:
    """An AR(1) with standard Cauchy noise. θ = 1 - φ, or 1 - φ² for negative φ."""
    coefficient = _parameter("phi", phi, lambda v: abs(v) < 1, "in (-1, 1)")

    def draw(rng: np.random.Generator, phi: Floats) -> Floats:
        rows = rng.standard_cauchy((phi.size, n))
        rows[:, 0] /= 1 - abs(phi)
        processes.autoregress(rows, phi, np.zeros_like(phi))
        return rows

    index = 1 - coefficient.where(coefficient >= 0, coefficient**2)
    return _simulate("Cauchy AR(1)", n, draw, [coefficient], index, **layout)


def pareto_ar2(
    n: int, phi1: _Parameter = 0.95, phi2: _Parameter = -0.89, **layout: Unpack[_Dimensions]
) -> xr.DataArray:
    """An AR(2) with Pareto noise of tail index 2. The defaults give θ = 0.265.

    θ is the largest squared positive impulse response over the sum of them all, since one large
    noise value drives each cluster. Northrop (2015) quotes 0.25.
    """
    first, second = xr.broadcast(
        _parameter("phi1", phi1, np.isfinite, "finite"),
        _parameter("phi2", phi2, np.isfinite, "finite"),
    )
    burn_in = _burn_in(first, second)

    def draw(rng: np.random.Generator, phi1: Floats, phi2: Floats) -> Floats:
        rows = 1 + rng.pareto(2.0, (phi1.size, burn_in + n))
        processes.autoregress(rows, phi1, phi2)
        return rows[:, burn_in:]

    response = np.zeros((first.size, burn_in))
    response[:, 0] = 1
    processes.autoregress(response, first.values.flatten(), second.values.flatten())
    power = np.maximum(response, 0) ** 2
    index = first.copy(data=(power.max(1) / power.sum(1)).reshape(first.shape))
    return _simulate("Pareto AR(2)", n, draw, [first, second], index, **layout)


def logistic_markov(n: int, r: _Parameter = 2.0, **layout: Unpack[_Dimensions]) -> xr.DataArray:
    """A Markov chain with Gumbel margins and symmetric logistic pairs of dependence r.

    θ is known for r = 1 (independence) and, to two digits, for r = 2 (0.33).
    """
    dependence = _parameter("r", r, lambda v: (v >= 1) & (v < np.inf), "at least 1")

    def draw(rng: np.random.Generator, r: Floats) -> Floats:
        rows = rng.standard_exponential((r.size, n))
        processes.logistic_chain(rows, r)
        return rows

    known = np.select([dependence == 1, dependence == 2], [1.0, 0.33], np.nan)
    return _simulate(
        "logistic Markov", n, draw, [dependence], dependence.copy(data=known), **layout
    )


def theta_b(series: xr.DataArray, block: int) -> xr.DataArray:
    """The index θ + c / b that blocks of length b estimate, for the processes where it is known.

    Those are :func:`max_ar` and :func:`moving_maxima` (Northrop 2015, Appendix C).
    """
    if "theta_b_slope" not in series.coords:
        raise ValueError("θ_b is known only for the series of max_ar and moving_maxima.")
    slope = series.coords["theta_b_slope"]
    block = whole_number("block", block, slope.attrs["least_block"], 10**9)
    index = (series.coords["true_theta"] + slope / block).reset_coords(drop=True)
    return index.drop_attrs(deep=False).rename("theta_b").assign_attrs(units="1")


def _burn_in(phi1: xr.DataArray, phi2: xr.DataArray) -> int:
    """An AR(2) forgets its start at the rate of the larger root of z² = φ₁ z + φ₂."""
    decay = float(abs((abs(phi1) + np.sqrt(phi1**2 + 4 * phi2 + 0j)) / 2).max())
    if decay < 1:
        steps = math.ceil(-_BURN_IN_E_FOLDINGS / math.log(max(decay, _FASTEST_DECAY)))
        if steps < _MAX_BURN_IN:
            return steps
    raise ValueError("phi1 and phi2 must give a stationary process: |phi1| < 1 - phi2 < 2.")


def _parameter(
    name: str, value: _Parameter, is_valid: Callable[[Any], Any], rule: str
) -> xr.DataArray:
    if not isinstance(value, xr.DataArray) and np.ndim(value):
        raise TypeError(
            f"{name} must be a number, or a DataArray to vary it over named dimensions."
        )
    array = xr.DataArray(value).astype(np.float64).compute()
    if not is_valid(array).all():
        raise ValueError(f"{name} must be {rule}.")
    return array


def _simulate(
    process: str,
    n: int,
    draw: Callable[..., Floats],
    parameters: list[xr.DataArray],
    true_theta: xr.DataArray,
    *,
    sizes: Mapping[str, int] | None = None,
    seed: int = 0,
    start: str = "1980-01-01",
    freq: str = "D",
) -> xr.DataArray:
    n = whole_number("n", n, 1, 10**9)
    grid = parameters[0].expand_dims(dict(sizes or {}))
    per_cell = (p.broadcast_like(grid).transpose(*grid.dims).values.flatten() for p in parameters)
    rows = draw(np.random.default_rng(seed), *per_cell)
    series = xr.DataArray(
        np.ascontiguousarray(rows.T).reshape(n, *grid.shape),
        dims=("time", *grid.dims),
        coords=grid.coords,
        name="simulated",
        attrs={"long_name": f"simulated {process} process", "units": "1", "seed": seed},
    )
    attrs = {"long_name": "true extremal index", "units": "1"}
    return series.assign_coords(
        time=xr.date_range(start, periods=n, freq=freq, unit="s"),
        true_theta=(true_theta.dims, true_theta.values, attrs),
    )


def _with_theta_b(series: xr.DataArray, slope: xr.DataArray, least_block: int) -> xr.DataArray:
    attrs = {"long_name": "c in theta_b = theta + c / b", "least_block": least_block}
    return series.assign_coords(theta_b_slope=(slope.dims, slope.values, attrs))
