"""The difference between two results."""

from typing import TypeVar

import xarray as xr

from .._engine.arguments import Default, default
from .._engine.public import public
from .._types import Real
from . import change as _compare
from .trees import over_nodes

_Result = TypeVar("_Result", xr.Dataset, xr.DataTree)


@public
def compare(
    before: _Result,
    after: _Result,
    variable: str = default("theta"),
    *,
    level: Real = 0.95,
    fdr: Real = 0.1,
    relative: bool = False,
) -> _Result:
    r"""Test the difference, after minus before, between two results from separate samples.

    The samples may be periods, scenarios, or a model and observations. They must not overlap, since
    the test takes them as independent, and they must have been fitted with the same settings. Two
    climates of one fit with covariates are recognised, and tested by the error of their slope.

    Parameters
    ----------
    before, after : Dataset or DataTree
        From :func:`fit`, :func:`gev`, :func:`gpd` or :func:`theta_trend`; lazy, in memory or
        stored. Trees are compared node by node. Temperatures take the units of ``before``.
    variable : str, default "theta"
        Any variable with a standard error or limits, such as "return_level", "period" or
        "pr_theta". Levels and periods are tested by their profile limits (Zou and Donner 2008).
        A result without "theta" needs no name if only one of its variables has limits.
    level : float, default 0.95
        The confidence level.
    fdr : float, default 0.1
        The false discovery rate over all cells, behind ``significant``. Each return period, block
        and so on makes a map of its own.
    relative : bool, default False
        Give ``difference``, ``se``, ``lower`` and ``upper`` in percent of ``before``. They are NaN
        unless both sides are positive.

    Returns
    -------
    Dataset
        ``difference``, ``se``, ``lower``, ``upper``, ``pvalue``, ``significant``, and in ``flag``
        the flags of both sides. For a period, ``ratio``, ``ratio_lower`` and ``ratio_upper`` take
        the place of the error and limits. ``significant`` follows Benjamini and Hochberg (1995).

    References
    ----------
    Zou and Donner (2008), https://doi.org/10.1002/sim.3095

    Benjamini and Hochberg (1995), https://doi.org/10.1111/j.2517-6161.1995.tb02031.x

    Examples
    --------
    >>> from xr_extremal import compare, simulate
    >>> before = simulate.max_ar(7305, theta=0.6).extremal.fit(block=20)
    >>> after = simulate.max_ar(7305, theta=0.3, seed=1).extremal.fit(block=20)
    >>> bool(compare(before, after).significant)
    True
    """
    name = None if isinstance(variable, Default) else variable

    def change(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
        return _compare.compare(first, second, name, level, fdr, relative)

    if isinstance(before, xr.DataTree) or isinstance(after, xr.DataTree):
        return over_nodes(before, after, change)
    return change(before, after)
