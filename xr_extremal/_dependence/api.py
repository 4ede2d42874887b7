"""Which extremes come together?"""

from collections.abc import Hashable

import xarray as xr

from .._engine.call import read_call
from .._engine.pipeline import analyse
from .._engine.public import public
from .._types import AnyData, Dimensions, Gaps, Lengths, Numbers, Real, Tail
from .options import OtherArguments, PairArguments, plan_bunching, plan_chi


@public
def tail_dependence(
    data: AnyData,
    other: xr.DataArray,
    lags: Lengths = 0,
    *,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    other_tail: Tail | None = None,
    other_quantile: Numbers | None = None,
    other_threshold: Numbers | None = None,
    level: Real = 0.95,
    fdr: Real = 0.1,
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Estimate the chance that another series is extreme, given that the data is.

    Only pairs in which both values exist count. Series that share their seasons coincide often
    even if they are independent, so compare ``chi`` with ``expected``. The test does so, by
    shuffling the years of one series. In a record without dates or of three years or less, 20 equal
    parts stand in for the years, and the seasons are not allowed for.

    Parameters
    ----------
    data, threshold, level, pool, tail, dim, gaps
        As for :func:`fit`.
    other : DataArray
        The second series, or a grid of them that broadcasts against the data. It is aligned in time
        like a covariate, and need not cover the whole record.
    lags : int, duration or a list of them, default 0
        How much later ``other`` is looked at. At a negative lag it comes first.
    threshold_quantile : float, list or DataArray, optional
        By default 0.95, or 0.05 for the lower tail.
    other_tail : {"upper", "lower"}, optional
        By default the data's.
    other_quantile, other_threshold : float, list or DataArray, optional
        The threshold of ``other``, as a quantile of its values on the data's time axis or in its
        own units. By default it is a quantile as rare as the data's threshold.
    fdr : float, default 0.1
        The false discovery rate over all cells at each lag, behind ``significant``.

    Returns
    -------
    Dataset
        Along ``lag``, in steps: ``chi``, with ``chi_se``, ``chi_lower`` and ``chi_upper``;
        ``expected``, that chance from the seasons alone; ``chi_bar``, from 0 for independence to 1;
        ``multiplication_factor``, the joint chance over the product of the two single ones, of
        which the seasons are part; the one-sided ``pvalue`` for ``chi`` above ``expected``;
        ``significant``; ``n_joint`` and ``flag``. The thresholds are returned too.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> first = simulate.max_ar(14_610, theta=0.5)
    >>> found = first.extremal.tail_dependence(first.shift(time=2), lags=[0, 2])
    >>> found.chi.values.round(1)
    array([0.3, 1. ])
    """
    call = read_call("tail_dependence", data, dim=dim, gaps=gaps, pool=pool, tail=tail)
    given = PairArguments(
        threshold=threshold, threshold_quantile=threshold_quantile, level=level, fdr=fdr
    )
    second = OtherArguments(
        other=other,
        other_tail=other_tail,
        other_quantile=other_quantile,
        other_threshold=other_threshold,
    )
    return analyse(call, plan_chi(given, lags, second, call))


@public
def extremogram(
    data: AnyData,
    lags: Lengths,
    *,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    level: Real = 0.95,
    fdr: Real = 0.1,
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Estimate the chance of another extreme, some steps after one.

    This is :func:`tail_dependence` of a series with itself (Davis and Mikosch 2009).

    Parameters
    ----------
    data, threshold, threshold_quantile, level, fdr, pool, tail, dim, gaps
        As for :func:`tail_dependence`.
    lags : int, duration or a list of them
        From one step upwards, such as ``range(1, 31)``.

    Returns
    -------
    Dataset
        The variables of :func:`tail_dependence`.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(14_610, theta=0.5)
    >>> series.extremal.extremogram([1, 2]).chi.values.round(1)
    array([0.5, 0.3])
    """
    call = read_call("extremogram", data, dim=dim, gaps=gaps, pool=pool, tail=tail)
    given = PairArguments(
        threshold=threshold, threshold_quantile=threshold_quantile, level=level, fdr=fdr
    )
    return analyse(call, plan_chi(given, lags, None, call))


@public
def bunching(
    data: AnyData,
    window: Lengths,
    *,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    run: Lengths | None = 1,
    level: Real = 0.95,
    fdr: Real = 0.1,
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Test whether separate events come in families, beyond what the seasons explain.

    The events are those of :func:`events`, each placed at its first step.

    Parameters
    ----------
    data, threshold, threshold_quantile, level, fdr, pool, tail, dim, gaps
        As for :func:`tail_dependence`.
    window : int, duration or a list of them
        Two events are close if they begin at most this far apart. It must be longer than the run.
    run : int or duration, default 1
        This many steps in a row without an exceedance end an event. If it is too short, the pieces
        of one storm count as a family.

    Returns
    -------
    Dataset
        Along ``window``, in steps: ``ratio``, of the close pairs to those expected from the
        seasons, with ``ratio_lower`` and ``ratio_upper``; the one-sided ``pvalue`` for a ratio
        above 1; ``significant`` and ``flag``. ``ripley_k`` is the mean number of other events seen
        within the window on either side of one, and ``dispersion`` the variance over the mean of
        the counts in disjoint windows. Seasons raise these two, and gaps lower ``ripley_k``. There
        are also ``n_events`` and ``threshold``.

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(14_610, theta=0.5)
    >>> found = series.extremal.bunching("21D", threshold_quantile=0.98, run=2)
    >>> bool(found.significant)
    False
    """
    call = read_call("bunching", data, dim=dim, gaps=gaps, pool=pool, tail=tail)
    given = PairArguments(
        threshold=threshold, threshold_quantile=threshold_quantile, run=run, level=level, fdr=fdr
    )
    return analyse(call, plan_bunching(given, window, call))
