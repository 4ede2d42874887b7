"""The typed functions."""

import difflib
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar, Unpack, cast

import xarray as xr

from ._arguments import Block, BlockOptions, ClusterOptions, Numbers, ThetaOptions
from ._labelled.calls import analyse
from ._labelled.deseasonalize import anomalies
from ._labelled.plans import plan_clusters, plan_fit, plan_gev

Data = TypeVar("Data", xr.DataArray, xr.Dataset)


def _known(function: str, options: Mapping[str, Any], allowed: Any) -> dict[str, Any]:
    """Fail as Python does on a keyword that the function lacks."""
    names = sorted(allowed.__optional_keys__)
    for name in options:
        if name not in names:
            close = difflib.get_close_matches(name, names, 1)
            hint = (
                f"Did you mean {close[0]!r}?" if close else f"Its options are {', '.join(names)}."
            )
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}. {hint}")
    return dict(options)


def _required(name: str, value: Any) -> dict[str, Any]:
    if value is None:
        raise TypeError(f"{name} must be a number or a list of numbers, not None.")
    return {name: value}


def theta(data: Data, block: Block | None = None, **options: Unpack[ThetaOptions]) -> Data:
    r"""Estimate the extremal index θ of each series. 1 / θ is the mean size of a cluster.

    The default is the semiparametric estimator of Northrop (2015). With block maxima :math:`Y_i`
    and the empirical distribution :math:`\hat F_{-i}` of the values outside block :math:`i`,

    .. math:: 1 / \hat\theta = \operatorname{mean}\, [-b \log \hat F_{-i}(Y_i)].

    Parameters
    ----------
    data : DataArray or Dataset
        Series along a time dimension. A dask array gives a lazy result.
    block : int, duration, list or "auto"
        The block length b. Threshold estimators take a threshold instead.
    **options
        As for :func:`fit`.

    Returns
    -------
    DataArray or Dataset
        The variable ``theta`` of :func:`fit`. A Dataset keeps its variables' names.

    References
    ----------
    Northrop, P. J. (2015). An efficient semiparametric maxima estimator of the extremal index.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> round(float(series.extremal.theta(block=50)), 1)
    0.5
    """
    arguments = _known("theta", options, ThetaOptions) | {"block": block}
    return cast(Data, analyse("theta", data, arguments, plan_fit, only="theta"))


def se(data: Data, block: Block | None = None, **options: Unpack[ThetaOptions]) -> Data:
    r"""Estimate the standard error of θ̂.

    The default linearises the estimator into one term :math:`g_t` per value, so that
    :math:`\mathrm{SE} = \hat\theta^2 \sigma / \sqrt m` with :math:`\sigma^2` the long-run variance
    of :math:`g_t`, and corrects that for small samples.

    Parameters
    ----------
    data, block, **options
        As for :func:`fit`.

    Returns
    -------
    DataArray or Dataset
        The variable ``se`` of :func:`fit`.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> round(float(series.extremal.se(block=50)), 2)
    0.02
    """
    arguments = _known("se", options, ThetaOptions) | {"block": block}
    return cast(Data, analyse("se", data, arguments, plan_fit, only="se"))


def fit(
    data: xr.DataArray | xr.Dataset,
    block: Block | None = None,
    *,
    quantiles: Numbers | None = None,
    theta: float | xr.DataArray | None = None,
    **options: Unpack[ThetaOptions],
) -> xr.Dataset:
    r"""Estimate θ, its uncertainty, flags and marginal quantiles in one pass over the data.

    Except for "bootstrap", K-gaps and D-gaps, the interval holds the θ for which

    .. math:: 2K [\theta / \hat\theta - 1 - \log(\theta / \hat\theta)] \le c,

    where :math:`K = \hat\theta^2 / \mathrm{SE}^2` and :math:`c` is a χ² or F quantile.

    Parameters
    ----------
    data : DataArray or Dataset
        Series along a time dimension. A dask array gives a lazy result.
    block : int, duration, list or "auto"
        The block length, in steps or such as ``"20D"``. A list adds the dimension ``block``.
    quantiles : float or list, optional
        Probabilities P(X ≤ x) at which to give marginal quantiles with profile-likelihood limits.
    theta : float or DataArray, optional
        With ``quantiles``: use this θ instead of estimating it.
    estimator : str, default "northrop"
        With a block also "berghaus-bucher", "blocks", "ratio", "gomes" or "ancona-tawn". With a
        threshold "intervals", "runs", "kgaps", "dgaps" or "iwls".
    method : {"sliding", "disjoint"}
        The blocks for θ. Quantiles always rest on a GEV fit to disjoint blocks.
    ties : {"spread", "max"}
        Give tied values their expected rank, or count them all as ≤, as the paper does.
    max_missing : float, default 0
        The share of a block that may be missing.
    threshold, threshold_quantile : float, list or DataArray
        One of the two, for the threshold estimators and, optionally, for "blocks".
    run : int or list, default 1
        K, D or the run length.
    censored : bool or "all", default True
        For K-gaps and D-gaps: use the gaps at the ends of segments. "all" also uses segments
        without an exceedance, which a record with many breaks needs.
    bias_correction : bool, default False
        For "berghaus-bucher": apply its authors' correction.
    uncertainty : str
        "influence" (the default), "sandwich" or "naive" for "northrop" and "berghaus-bucher";
        "likelihood" for "kgaps", "dgaps" and "ancona-tawn". Every estimator also takes
        "bootstrap-se", the default for the rest, and "bootstrap". They share a standard error, but
        the latter gives the paper's basic interval, which covers far less than its level.
    level : float, default 0.95
        The confidence level.
    n_resamples, seed, bootstrap_block : default 1000, 0 and a per-cell choice
        The bootstrap's size, seed and mean block length. ``seed`` also serves "gomes" and
        "ancona-tawn".
    clip : bool, default True
        Cap θ and its limits at 1.
    tail : {"upper", "lower"}
        Which extremes to study. Results keep the data's own sign.
    dim : str, optional
        The time dimension or coordinate, if it cannot be found.
    gaps : {"split", "ignore"}
        Split the record where the time axis jumps, or treat the stamps as consecutive.

    Returns
    -------
    Dataset
        ``theta``, ``se``, ``lower``, ``upper``, ``flag``, and ``n_blocks`` or ``n_exceedances``
        and ``threshold``, with more for some options. For a Dataset, each name is prefixed with
        that of its variable, as in ``pr_theta``.

    Raises
    ------
    ValueError, TypeError
        If the call is wrong, or an argument does not apply. A bad cell only gets NaN and a flag.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> list(series.extremal.fit(block=50))
    ['theta', 'se', 'lower', 'upper', 'n_blocks', 'flag']
    """
    named = {"block": block, "quantiles": quantiles, "theta": theta}
    arguments = _known("fit", options, ThetaOptions) | named
    return cast(xr.Dataset, analyse("fit", data, arguments, plan_fit))


def marginal_quantile(
    data: Data,
    q: Numbers,
    block: Block | None = None,
    *,
    theta: float | xr.DataArray | None = None,
    **options: Unpack[ThetaOptions],
) -> Data:
    r"""Estimate far quantiles of single values from block maxima and θ.

    The maxima follow :math:`G = F^{b\theta}`, so with a GEV for G,
    :math:`x_q = G^{-1}(q^{b\theta})`.

    Parameters
    ----------
    data, block, **options
        As for :func:`fit`, which also gives standard errors and limits.
    q : float or list
        Probabilities P(X ≤ x), for either tail.
    theta : float or DataArray, optional
        Use this θ instead of estimating it. 1 shows what ignoring the clustering costs.

    Returns
    -------
    DataArray or Dataset
        In the data's units, along the dimension ``quantile``.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> clustered = series.extremal.marginal_quantile(0.999, block=50)
    >>> bool(clustered > series.extremal.marginal_quantile(0.999, block=50, theta=1))
    True
    """
    named = {"block": block, "theta": theta} | _required("quantiles", q)
    name = "marginal_quantile"
    return cast(
        Data, analyse(name, data, _known(name, options, ThetaOptions) | named, plan_fit, name)
    )


def gev(
    data: xr.DataArray | xr.Dataset,
    block: Block = "YS",
    *,
    return_periods: Numbers | None = None,
    marginal: bool = False,
    theta: float | xr.DataArray | None = None,
    **options: Unpack[BlockOptions],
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
    named = {"block": block, "return_periods": return_periods, "marginal": marginal, "theta": theta}
    arguments = _known("gev", options, BlockOptions) | named
    return cast(xr.Dataset, analyse("gev", data, arguments, plan_gev))


def return_level(
    data: Data, return_periods: Numbers, block: Block = "YS", **options: Unpack[BlockOptions]
) -> Data:
    r"""Estimate the level that the yearly maximum exceeds once in T years, on average.

    With k blocks in the sampled part of a year it solves :math:`G(z)^k = 1 - 1 / T`. It needs no
    θ, because the distribution G of the block maxima already holds the clustering.

    Parameters
    ----------
    data, block, **options
        As for :func:`gev`, which also gives standard errors and limits.
    return_periods : float or list
        T, in years.

    Returns
    -------
    DataArray or Dataset
        In the data's units, along the dimension ``return_period``.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> series.extremal.return_level([10, 100]).dims
    ('return_period',)
    """
    named = {"block": block} | _required("return_periods", return_periods)
    name = "return_level"
    return cast(
        Data, analyse(name, data, _known(name, options, BlockOptions) | named, plan_gev, name)
    )


def clusters(data: xr.DataArray | xr.Dataset, **options: Unpack[ClusterOptions]) -> xr.Dataset:
    r"""Group the exceedances of a threshold into clusters, and describe them.

    A cluster ends after ``run`` values in a row that do not exceed the threshold, or at a break in
    the record. For a high threshold the mean size approaches :math:`1 / \theta`.

    Parameters
    ----------
    data, threshold, threshold_quantile, run, tail, dim, gaps
        As for :func:`fit`.

    Returns
    -------
    Dataset
        ``n_clusters``; ``mean_size`` and ``max_size``, in exceedances; ``max_duration``, in steps
        from first to last exceedance; ``n_exceedances``, ``threshold`` and ``flag``.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> round(float(series.extremal.clusters(threshold_quantile=0.98).mean_size))
    2
    """
    arguments = _known("clusters", options, ClusterOptions)
    return cast(xr.Dataset, analyse("clusters", data, arguments, plan_clusters))


def deseasonalize(
    data: Data, *, harmonics: int = 3, detrend: bool = False, dim: Hashable | None = None
) -> Data:
    r"""Remove the annual cycle from the mean and the spread, which would read as clustering.

    The result is :math:`(X_t - \mu_t) / \sigma_t`, where :math:`\mu_t` and :math:`\log \sigma_t`
    are harmonic regressions on the time of year. That suits temperature, pressure or sea level. For
    rain and snow, whose zeros it would turn into a smooth curve, select a season instead.

    Parameters
    ----------
    data : DataArray or Dataset
        Series with dates that span at least a year. A dask array gives a lazy result.
    harmonics : int, default 3
        How many harmonics of the year to fit.
    detrend : bool, default False
        Also remove a linear trend from the mean.
    dim : str, optional
        The time dimension or coordinate, if it cannot be found.

    Returns
    -------
    DataArray or Dataset
        Shaped like the data. Cells with no spread or too few values are NaN.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> round(float(series.extremal.deseasonalize().std()), 1)
    1.0
    """
    return cast(Data, anomalies(data, {"harmonics": harmonics, "detrend": detrend, "dim": dim}))
