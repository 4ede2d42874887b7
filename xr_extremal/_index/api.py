"""The extremal index."""

from collections.abc import Hashable

from .._engine.arguments import default
from .._engine.call import read_call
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
from .options import ThetaArguments, plan_index


@public
def theta(
    data: Data,
    block: Lengths | None = None,
    *,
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
        The block length b, in time steps or such as ``"20D"``. It should hold several clusters:
        20 suits most daily weather. Where clustering fades with the level, θ̂ depends on it.
    method : {"sliding", "disjoint"}
        Take the maximum of every window of b steps, which is the more precise, or cut the record
        into separate blocks.
    max_missing : float
        The share of a block that may be missing. Blocks that lack more are left out.
    extrapolate : bool
        Estimate θ itself, rather than its value for this block.
    tail : {"upper", "lower"}
        Which extremes to study.
    pool : str or list, optional
        Give one estimate from all series along these dimensions, such as an ensemble's members.
    dim : str, optional
        The time dimension or coordinate, if it cannot be found.
    estimator, threshold, and the other keywords
        As for :func:`fit`, which also gives the standard error, limits and flags.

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
    call = read_call("theta", data, dim=dim, gaps=gaps, pool=pool, tail=tail, only="theta")
    given = ThetaArguments(
        block=block,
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
    return analyse(call, plan_index(given, call))


@public
def se(
    data: Data,
    block: Lengths | None = None,
    *,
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
) -> Data:
    r"""Estimate the standard error of θ̂.

    The default linearises the estimator into one term :math:`g_t` per value, so that
    :math:`\mathrm{SE} = \hat\theta^2 \sigma / \sqrt m` with :math:`\sigma^2` the long-run variance
    of :math:`g_t`, and corrects that for small samples. It gives way to a jackknife over 20
    stretches of the record if that is larger, as it is where the extremes come and go slowly.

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
    call = read_call("se", data, dim=dim, gaps=gaps, pool=pool, tail=tail, only="se")
    given = ThetaArguments(
        block=block,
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
    return analyse(call, plan_index(given, call))
