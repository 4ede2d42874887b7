"""The generalized extreme value distribution of block maxima."""

from collections.abc import Hashable
from typing import Literal

import xarray as xr

from ..._engine.arguments import default
from ..._engine.call import read_call
from ..._engine.pipeline import analyse
from ..._engine.public import public
from ..._types import (
    AnyData,
    At,
    Boolean,
    Convention,
    Covariates,
    Dimensions,
    Gaps,
    Lengths,
    Method,
    Numbers,
    Prior,
    Real,
    Tail,
    Vary,
)
from .options import GevArguments, plan_gev


@public
def gev(
    data: AnyData,
    block: Lengths = "YS",
    *,
    return_periods: Numbers | None = None,
    values: Numbers | None = None,
    convention: Convention | None = default("annual"),
    covariates: Covariates | None = None,
    vary: Vary | None = default("loc"),
    at: At | None = None,
    shape: Real | xr.DataArray | None = None,
    shape_prior: Prior | None = None,
    estimator: Literal["mle", "lmoments"] = "mle",
    marginal: Boolean = False,
    theta: Real | xr.DataArray | None = None,
    method: Method | None = default("disjoint"),
    max_missing: Real | None = None,
    level: Real | None = default(0.95),
    fdr: Real | None = default(0.1),
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Fit a generalized extreme value distribution to block maxima.

    .. math:: G(z) = \exp\{-[1 + \xi (z - \mu) / \sigma]^{-1/\xi}\}

    Parameters
    ----------
    data : DataArray or Dataset
        Series along a time dimension, or annual maxima. A dask array gives a lazy result.
    block : int, duration, list, DataArray or calendar years, default "YS"
        ``"YS-OCT"`` or ``"YE-SEP"`` gives years that begin in October. Partial years are left out.
    return_periods : float or list, optional
        In years. Adds return levels with standard errors and limits.
    values : float, list or DataArray, optional
        Adds their return periods, as ``period`` with limits. A DataArray may give each cell its
        own.
    convention : {"annual", "recurrence"}
        A period of T years means that a year's maximum passes the level with chance 1 / T, or that
        events are T years apart on average, for any T above 0.
    covariates : "time", mapping or Dataset, optional
        Series along time or year, in any calendar, that cover the record. μ is linear in their
        means over each block. Slopes for "time" are per decade.
    vary : "loc", "proportional" or ["loc", "scale"], default "loc"
        With "scale", log σ is linear in the covariates too. With "proportional", which suits rain
        and river flow, μ and σ share the factor exp(``log_scale_slope`` times the covariate).
    at : mapping, optional
        The covariates' values at which ``loc``, ``scale``, levels and periods hold: by default
        those of each cell's last block. A list adds a dimension. "time" takes years or dates.
    shape : float or DataArray, optional
        Hold ξ at this value. With 0, the fit is a Gumbel distribution.
    shape_prior : (mean, sd) or Dataset, optional
        The mean and standard deviation of a normal penalty on ξ, which steadies short records.
        Either may be a DataArray, or give a result of :func:`regional_shape`. Here and in
        ``shape``, NaN in a map leaves the cell out, with the flag ``NO_DATA``.
    estimator : {"mle", "lmoments"}
        Maximum likelihood, or the L-moments that some engineering standards ask for. Those take
        no covariates, prior, pool, sliding blocks or ``marginal``.
    marginal : bool, default False
        Add ``marginal_loc`` and ``marginal_scale``, the parameters implied for single values.
    theta : float or DataArray, optional
        With ``marginal``: use this θ instead of Northrop's estimate from the same blocks.
    method : {"disjoint", "sliding"}
        Sliding maxima give slightly steadier estimates. For errors, limits and ``shape_prior``
        they count as many as the disjoint ones.
    max_missing : float
        The share of a block that may be missing: by default 0, or 0.1 for calendar years.
    fdr : float, default 0.1
        With covariates: the false discovery rate of ``significant``, over the cells of each map.
    level, pool, tail, dim, gaps
        As for :func:`fit`. For the lower tail, -X is fitted and ``loc`` is negated back.

    Returns
    -------
    Dataset
        ``loc``, ``scale`` and ``shape`` (ξ, which is -c in scipy), each with ``_se``;
        ``log_likelihood``, ``n_blocks`` and ``flag``. With covariates also ``loc_slope`` and
        ``log_scale_slope`` along ``covariate``, each with ``_se``, ``pvalue`` against the
        stationary fit, and ``significant``. Write ``result["loc"]``, since ``result.loc`` is
        xarray's indexer.

    Notes
    -----
    ``pvalue`` cannot tell a trend from natural swings that last decades. Where those matter, it
    finds change at the 5% level in up to a quarter of unchanged records.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
    https://doi.org/10.1007/978-1-4471-3675-0

    Examples
    --------
    >>> import numpy as np
    >>> from xr_extremal import simulate
    >>> series = np.log(simulate.max_ar(14_610, theta=0.5))
    >>> warming = series + np.linspace(0, 4, series.size)
    >>> round(warming.extremal.gev(covariates="time").loc_slope.item())
    1
    """
    call = read_call("gev", data, dim=dim, gaps=gaps, pool=pool, tail=tail)
    given = GevArguments(
        block=block,
        return_periods=return_periods,
        values=values,
        convention=convention,
        covariates=covariates,
        vary=vary,
        at=at,
        shape=shape,
        shape_prior=shape_prior,
        estimator=estimator,
        marginal=marginal,
        theta=theta,
        method=method,
        max_missing=max_missing,
        level=level,
        fdr=fdr,
    )
    return analyse(call, plan_gev(given, call))
