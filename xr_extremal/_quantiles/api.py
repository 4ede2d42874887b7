"""θ together with the marginal quantiles that rest on it."""

from collections.abc import Hashable

import xarray as xr

from .._engine.arguments import default
from .._engine.call import read_call
from .._engine.pipeline import analyse
from .._engine.public import public, require
from .._index import with_slow_df
from .._types import (
    AnyData,
    At,
    Boolean,
    Censored,
    Covariates,
    Data,
    Dimensions,
    EstimatorName,
    Gaps,
    Integer,
    Lengths,
    Method,
    Numbers,
    Prior,
    Real,
    Tail,
    Ties,
    UncertaintyName,
    Vary,
)
from .options import FitArguments, QuantileArguments, plan_fit, plan_quantiles


@public
def fit(
    data: AnyData,
    block: Lengths | None = None,
    *,
    quantiles: Numbers | None = None,
    theta: Real | xr.DataArray | None = None,
    shape: Real | xr.DataArray | None = None,
    shape_prior: Prior | None = None,
    estimator: EstimatorName | None = default("northrop"),
    method: Method | None = default("sliding"),
    ties: Ties | None = default("spread"),
    max_missing: Real | None = default(0.0),
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    run: Lengths | None = default(1),
    censored: Censored | None = default(True),
    bias_correction: Boolean | None = default(False),
    extrapolate: Boolean = False,
    uncertainty: UncertaintyName | None = default("influence"),
    level: Real | None = default(0.95),
    n_resamples: Integer | None = default(1000),
    seed: Integer | None = default(0),
    bootstrap_block: Real | None = None,
    clip: Boolean | None = default(True),
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Estimate θ, its uncertainty, flags and marginal quantiles in one pass over the data.

    Except for "bootstrap", K-gaps and D-gaps, the interval holds the θ for which

    .. math:: 2K [\theta / \hat\theta - 1 - \log(\theta / \hat\theta)] \le c,

    where :math:`K = \hat\theta^2 / \mathrm{SE}^2` and :math:`c` is a χ² or F quantile.

    Parameters
    ----------
    data : DataArray or Dataset
        Series along a time dimension. A dask array gives a lazy result.
    block : int, duration, list, DataArray or "auto"
        The block length, in steps or such as ``"20D"``. A list adds the dimension ``block``, and a
        DataArray on the cells' dimensions gives each cell its own.
    quantiles : float or list, optional
        Probabilities P(X ≤ x) at which to give marginal quantiles with profile-likelihood limits.
        On weather data :func:`gpd` is usually more accurate.
    theta : float or DataArray, optional
        With ``quantiles``: use this θ instead of estimating it.
    shape, shape_prior
        With ``quantiles``: as for :func:`gev`.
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
        One of the two, for the threshold estimators and, optionally, for "blocks". A DataArray may
        vary by cell. ``threshold`` may also vary along time, ``year``, ``dayofyear``, ``month``,
        ``season`` or ``hour``, and is then aligned with the record and left out of the result.
    run : int, duration, list or DataArray, default 1
        K, D or the run length.
    censored : bool or "all", default True
        For K-gaps and D-gaps: use the gaps at the ends of segments. "all" also uses segments
        without an exceedance, which a record with many breaks needs.
    bias_correction : bool, default False
        For "berghaus-bucher": apply its authors' correction.
    extrapolate : bool, default False
        For "northrop" and "berghaus-bucher": estimate θ itself rather than θ_b, as
        :math:`(b \hat\theta_b - a \hat\theta_a) / (b - a)` with a half of b. Quantiles use θ_b.
    uncertainty : str
        "influence" (the default), "sandwich" or "naive" for "northrop" and "berghaus-bucher";
        "likelihood" for "kgaps", "dgaps" and "ancona-tawn". The five threshold estimators also take
        "influence", which is fast and calibrated. Every estimator takes "bootstrap-se", the default
        for the rest, and "bootstrap". They share a standard error, but the latter gives the paper's
        basic interval, which covers far less than its level. For blocks, "influence" gives way to a
        jackknife over 20 stretches of the record where that is larger, which allows for slow
        variability such as El Niño. Every estimator that takes it also takes "jackknife" alone.
        Unless "likelihood" is asked for by name, "kgaps" and "dgaps" take "influence" in cells that
        vary slowly, if it is clearly the wider.
    level : float, default 0.95
        The confidence level.
    n_resamples, seed, bootstrap_block : default 1000, 0 and a per-cell choice
        The bootstrap's size, seed and mean block length. ``seed`` also serves "gomes" and
        "ancona-tawn".
    clip : bool, default True
        Cap θ and its limits at 1.
    pool : str or list, optional
        Give one estimate from all series along these dimensions. They must share a distribution,
        and may depend on each other. The default uncertainty is then "influence" where it exists.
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
        and ``threshold``, with more for some options. ``slow_df`` is 0, except where the error was
        widened for slow variability: there it holds the degrees of freedom. For a Dataset, each
        name is prefixed with that of its variable, as in ``pr_theta``.

    Raises
    ------
    ValueError, TypeError
        If the call is wrong, or an argument does not apply. A bad cell only gets NaN and a flag.

    References
    ----------
    Northrop, P. J. (2015). An efficient semiparametric maxima estimator of the extremal index.
    *Extremes* 18, 585–603. https://doi.org/10.1007/s10687-015-0221-5

    Berghaus, B. and Bücher, A. (2018). Weak convergence of a pseudo maximum likelihood estimator
    for the extremal index. *Annals of Statistics* 46, 2307–2335. https://doi.org/10.1214/17-AOS1621

    Ferro, C. A. T. and Segers, J. (2003). Inference for clusters of extreme values. *Journal of the
    Royal Statistical Society B* 65, 545–556. https://doi.org/10.1111/1467-9868.00401

    Süveges, M. and Davison, A. C. (2010). Model misspecification in peaks over threshold analysis.
    *Annals of Applied Statistics* 4, 203–221. https://doi.org/10.1214/09-AOAS292

    Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR inference: recommendations
    for practice. *Journal of Business & Economic Statistics* 36, 541–559.
    https://doi.org/10.1080/07350015.2018.1506926

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> list(series.extremal.fit(block=50))
    ['theta', 'se', 'lower', 'upper', 'n_blocks', 'flag', 'slow_df']
    """
    call = read_call("fit", data, dim=dim, gaps=gaps, pool=pool, tail=tail)
    given = FitArguments(
        block=block,
        quantiles=quantiles,
        theta=theta,
        shape=shape,
        shape_prior=shape_prior,
        estimator=estimator,
        method=method,
        ties=ties,
        max_missing=max_missing,
        threshold=threshold,
        threshold_quantile=threshold_quantile,
        run=run,
        censored=censored,
        bias_correction=bias_correction,
        extrapolate=extrapolate,
        uncertainty=uncertainty,
        level=level,
        n_resamples=n_resamples,
        seed=seed,
        bootstrap_block=bootstrap_block,
        clip=clip,
    )
    return analyse(call, with_slow_df(plan_fit(given, call)))


@public
def marginal_quantile(
    data: Data,
    q: Numbers,
    block: Lengths | None = None,
    *,
    theta: Real | xr.DataArray | None = None,
    decluster: Boolean | None = None,
    covariates: Covariates | None = None,
    vary: Vary | None = default("loc"),
    at: At | None = None,
    shape: Real | xr.DataArray | None = None,
    shape_prior: Prior | None = None,
    estimator: EstimatorName | None = default("northrop"),
    method: Method | None = default("sliding"),
    ties: Ties | None = default("spread"),
    max_missing: Real | None = default(0.0),
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    peaks_per_year: Numbers | None = None,
    run: Lengths | None = None,
    censored: Censored | None = default(True),
    bias_correction: Boolean | None = default(False),
    extrapolate: Boolean = False,
    uncertainty: UncertaintyName | None = default("influence"),
    level: Real | None = default(0.95),
    n_resamples: Integer | None = default(1000),
    seed: Integer | None = default(0),
    bootstrap_block: Real | None = None,
    clip: Boolean | None = default(True),
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> Data:
    r"""Estimate far quantiles of single values.

    With a threshold and no block they come from :func:`gpd`, which is the better choice for
    weather. With a block they come from :func:`fit`: the maxima follow :math:`G = F^{b\theta}`, so
    with a GEV for G, :math:`x_q = G^{-1}(q^{b\theta})`.

    Parameters
    ----------
    data, block, and the keywords
        As for :func:`gpd` or :func:`fit`, which also give standard errors and limits.
        ``peaks_per_year``, ``covariates``, ``vary`` and ``at`` apply to the first only.
    q : float or list
        Probabilities P(X ≤ x), for either tail.
    theta : float or DataArray, optional
        With a block: use this θ instead of estimating it. 1 shows what ignoring clustering costs.

    Returns
    -------
    DataArray or Dataset
        In the data's units, along the dimension ``quantile``.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
    https://doi.org/10.1007/978-1-4471-3675-0

    Examples
    --------
    >>> import numpy as np
    >>> from xr_extremal import simulate
    >>> series = np.log(simulate.max_ar(14_610, theta=0.5))
    >>> round(float(series.extremal.marginal_quantile(0.999, threshold_quantile=0.98)))
    7
    """
    require("quantiles", q)
    call = read_call(
        "marginal_quantile",
        data,
        dim=dim,
        gaps=gaps,
        pool=pool,
        tail=tail,
        only="marginal_quantile",
    )
    given = QuantileArguments(
        quantiles=q,
        block=block,
        theta=theta,
        decluster=decluster,
        covariates=covariates,
        vary=vary,
        at=at,
        shape=shape,
        shape_prior=shape_prior,
        estimator=estimator,
        method=method,
        ties=ties,
        max_missing=max_missing,
        threshold=threshold,
        threshold_quantile=threshold_quantile,
        peaks_per_year=peaks_per_year,
        run=run,
        censored=censored,
        bias_correction=bias_correction,
        extrapolate=extrapolate,
        uncertainty=uncertainty,
        level=level,
        n_resamples=n_resamples,
        seed=seed,
        bootstrap_block=bootstrap_block,
        clip=clip,
    )
    return analyse(call, plan_quantiles(given, call))
