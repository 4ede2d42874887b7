"""Extreme value distributions."""

from collections.abc import Hashable

import xarray as xr

from .._core.pipeline import analyse
from .._models.gev import GevArguments, plan_gev
from .._types import (
    AnyData,
    Boolean,
    Gaps,
    Lengths,
    Method,
    Numbers,
    Real,
    Tail,
)
from .public import public


@public
def gev(
    data: AnyData,
    block: Lengths = "YS",
    *,
    return_periods: Numbers | None = None,
    marginal: Boolean = False,
    theta: Real | xr.DataArray | None = None,
    method: Method | None = None,
    max_missing: Real | None = None,
    level: Real | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Fit a generalized extreme value distribution to block maxima by maximum likelihood.

    .. math:: G(z) = \exp\{-[1 + \xi (z - \mu) / \sigma]^{-1/\xi}\}

    Parameters
    ----------
    data : DataArray or Dataset
        Series along a time dimension. A dask array gives a lazy result.
    block : int, duration, list or calendar years, default "YS"
        ``"YS-OCT"`` gives years that begin in October. Partial years are left out.
    return_periods : float or list, optional
        In years. Adds return levels with standard errors and profile-likelihood limits.
    marginal : bool, default False
        Add ``marginal_loc`` and ``marginal_scale``, the parameters implied for a block of one.
    theta : float or DataArray, optional
        With ``marginal``: use this θ instead of Northrop's estimate from the same blocks.
    method : {"disjoint", "sliding"}
        Sliding maxima give point estimates; their standard errors and limits are NaN.
    max_missing : float
        The share of a block that may be missing: by default 0, or 0.1 for calendar years.
    level, tail, dim, gaps
        As for :func:`fit`. For the lower tail, -X is fitted and ``loc`` is negated back.

    Returns
    -------
    Dataset
        ``loc``, ``scale`` and ``shape`` (ξ, which is -c in scipy), each with ``_se``;
        ``log_likelihood``, ``n_blocks`` and ``flag``. Write ``result["loc"]``, since
        ``result.loc`` is xarray's indexer.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> round(float(series.extremal.gev(block=20)["shape"]))
    1
    """
    return analyse("gev", GevArguments(**locals()), plan_gev)
