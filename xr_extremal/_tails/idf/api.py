"""Design rainfall for several durations at once."""

from collections.abc import Hashable

import xarray as xr

from ..._engine.arguments import default
from ..._engine.pipeline import analyse
from ..._engine.public import public, require
from ..._types import AnyData, Convention, Gaps, Lengths, Numbers, Prior, Real
from .options import IdfArguments, plan_idf, read_idf_call


@public
def idf(
    data: AnyData,
    durations: Lengths | None = None,
    *,
    return_periods: Numbers = (2, 10, 100),
    convention: Convention | None = default("annual"),
    block: Lengths = default("YS"),
    shape: Real | xr.DataArray | None = None,
    shape_prior: Prior | None = None,
    max_missing: Real | None = default(0.1),
    level: Real | None = default(0.95),
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Fit intensity-duration-frequency curves to the yearly maxima of all durations together.

    The highest mean intensity over d hours is GEV, with one shape and

    .. math:: \sigma(d) = \mathrm{scale} / (d + \mathrm{offset})^\mathrm{exponent}, \quad
        \mu(d) = \mathrm{loc\_ratio} \, \sigma(d).

    Depth never falls with the duration, and intensity never rises.

    Parameters
    ----------
    data : DataArray or Dataset
        Series with dates, or yearly maxima along a dimension ``duration`` of timedeltas. The units
        say whether they are amounts ("mm") or rates ("mm/h", "kg m-2 s-1"); with none, amounts.
    durations : list of durations or of steps
        For a series: two or more whole multiples of its step. The result has them in rising order.
    return_periods : float or list, default (2, 10, 100)
        In years.
    block : calendar years, default "YS"
        ``"YS-OCT"`` gives water years. A window belongs to the year of its last step.
    max_missing : float, default 0.1
        The share of a duration's windows that a year may lack. A window that holds a missing value
        or spans a jump in time is lacking.
    convention, shape, shape_prior, level, dim, gaps
        As for :func:`gev`.

    Returns
    -------
    Dataset
        ``depth`` and ``intensity`` (per hour) along ``duration`` and ``return_period``, each with
        ``_lower`` and ``_upper``; ``loc_ratio``, ``scale``, ``shape``, ``offset`` (in hours, and 0
        with two durations) and ``exponent``; ``design_effect``, ``n_blocks`` and ``flag``.

    References
    ----------
    Koutsoyiannis, D., Kozonis, D. and Manetas, A. (1998). A mathematical framework for studying
    rainfall intensity-duration-frequency relationships. Journal of Hydrology 206, 118-135.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> time = xr.date_range("1981", "2020-12-31")
    >>> amounts = np.random.default_rng(0).gamma(0.3, 10, time.size)
    >>> rain = xr.DataArray(amounts, {"time": time}, attrs={"units": "mm"})
    >>> fit = rain.extremal.idf(["1D", "2D", "5D"], return_periods=[10, 100])
    >>> fit.depth.shape, fit.intensity.units
    ((3, 2), 'mm h-1')
    """
    call = read_idf_call(data, dim, gaps)
    require("return_periods", return_periods)
    given = IdfArguments(
        durations=durations,
        return_periods=return_periods,
        convention=convention,
        block=block,
        shape=shape,
        shape_prior=shape_prior,
        max_missing=max_missing,
        level=level,
    )
    return analyse(call, plan_idf(given, call))
