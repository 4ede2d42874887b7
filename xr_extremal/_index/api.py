"""The extremal index."""

from collections.abc import Hashable

from .._engine.pipeline import analyse
from .._engine.public import public
from .._types import (
    Boolean,
    Censored,
    Data,
    Dimensions,
    EstimatorName,
    Gaps,
    Integer,
    Lengths,
    Method,
    Numbers,
    Real,
    Tail,
    Ties,
    UncertaintyName,
)
from .options import plan_theta


@public
def theta(
    data: Data,
    block: Lengths | None = None,
    *,
    estimator: EstimatorName | None = None,
    method: Method | None = None,
    ties: Ties | None = None,
    max_missing: Real | None = None,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    run: Lengths | None = None,
    censored: Censored | None = None,
    bias_correction: Boolean | None = None,
    extrapolate: Boolean = False,
    uncertainty: UncertaintyName | None = None,
    level: Real | None = None,
    n_resamples: Integer | None = None,
    seed: Integer | None = None,
    bootstrap_block: Real | None = None,
    clip: Boolean | None = None,
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> Data:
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
    estimator, method, and the other keywords
        As for :func:`fit`.

    Returns
    -------
    DataArray or Dataset
        The variable ``theta`` of :func:`fit`. A Dataset keeps its variables' names.

    References
    ----------
    Northrop, P. J. (2015). An efficient semiparametric maxima estimator of the extremal index.
    *Extremes* 18, 585–603. https://doi.org/10.1007/s10687-015-0221-5

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> round(float(series.extremal.theta(block=50)), 1)
    0.5
    """
    return analyse("theta", locals(), plan_theta, only="theta")


@public
def se(
    data: Data,
    block: Lengths | None = None,
    *,
    estimator: EstimatorName | None = None,
    method: Method | None = None,
    ties: Ties | None = None,
    max_missing: Real | None = None,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    run: Lengths | None = None,
    censored: Censored | None = None,
    bias_correction: Boolean | None = None,
    extrapolate: Boolean = False,
    uncertainty: UncertaintyName | None = None,
    level: Real | None = None,
    n_resamples: Integer | None = None,
    seed: Integer | None = None,
    bootstrap_block: Real | None = None,
    clip: Boolean | None = None,
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> Data:
    r"""Estimate the standard error of θ̂.

    The default linearises the estimator into one term :math:`g_t` per value, so that
    :math:`\mathrm{SE} = \hat\theta^2 \sigma / \sqrt m` with :math:`\sigma^2` the long-run variance
    of :math:`g_t`, and corrects that for small samples. Where the extremes come and go slowly, as
    with El Niño, :math:`\sigma^2` comes from the lowest frequencies of :math:`g_t` instead.

    Parameters
    ----------
    data, block, and the keywords
        As for :func:`fit`.

    Returns
    -------
    DataArray or Dataset
        The variable ``se`` of :func:`fit`.

    References
    ----------
    Berghaus, B. and Bücher, A. (2018). Weak convergence of a pseudo maximum likelihood estimator
    for the extremal index. *Annals of Statistics* 46, 2307–2335. https://doi.org/10.1214/17-AOS1621

    Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR inference: recommendations
    for practice. *Journal of Business & Economic Statistics* 36, 541–559.
    https://doi.org/10.1080/07350015.2018.1506926

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> round(float(series.extremal.se(block=50)), 2)
    0.02
    """
    return analyse("se", locals(), plan_theta, only="se")
