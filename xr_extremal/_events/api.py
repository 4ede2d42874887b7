"""Clusters of exceedances."""

from collections.abc import Hashable

import xarray as xr

from .._engine.arguments import default
from .._engine.call import read_call
from .._engine.pipeline import analyse
from .._engine.public import public, public_with
from .._types import AnyData, Boolean, Gaps, Integer, Length, Lengths, Numbers, Real, Tail
from .list_options import ListArguments, plan_events
from .options import EventArguments
from .summary_options import SummaryArguments, plan_clusters
from .times import align_events


@public
def clusters(
    data: AnyData,
    *,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    peaks_per_year: Numbers | None = None,
    run: Lengths | None = None,
    min_duration: Length = 1,
    join: Length | None = None,
    relative_to: Numbers | None = None,
    freq: str | None = None,
    split_at_periods: Boolean = False,
    max_missing: Real | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""Group the exceedances of a threshold into clusters, and describe them.

    A cluster ends after ``run`` values in a row that do not exceed the threshold. Missing values
    count among those. For a high threshold the mean size approaches :math:`1 / \theta`.

    Parameters
    ----------
    data, threshold, threshold_quantile, tail, dim, gaps
        As for :func:`fit`.
    peaks_per_year, run, min_duration, join, relative_to
        As for :func:`events`, whose events are then the clusters.
    freq : str, optional
        Describe each year (``"YS"``, ``"YS-JUL"``), season (``"QS-DEC"``) or month (``"MS"``). An
        event counts in the period of its start, and its steps where they fall.
    split_at_periods : bool, default False
        End every event with its period, before ``min_duration`` is applied, as the warm spell
        duration index does.
    max_missing : float, optional
        Make a period NaN if it lacks more than this share of its values. By default only periods
        without any value are NaN.

    Returns
    -------
    Dataset
        ``n_clusters``; ``mean_size`` and ``max_size``, in exceedances; ``max_duration``, in steps
        from first to last exceedance; ``n_exceedances``, ``threshold`` and ``flag``.
        ``relative_to`` adds the events' ``max_intensity``, ``mean_intensity``,
        ``cumulative_intensity`` and highest ``category``, and ``run="auto"`` adds ``run_length``.

        With ``freq`` these lie along time, apart from ``threshold``, ``run_length`` and ``flag``.
        There are also ``n_steps``, the steps in events; ``longest``, which is ``max_duration`` with
        0 for a period without events; and ``coverage``, the share of steps that have a value.

    References
    ----------
    Hobday, A. J. et al. (2016). A hierarchical approach to defining marine heatwaves. *Progress in
    Oceanography* 141, 227-238. https://doi.org/10.1016/j.pocean.2015.12.014

    Hobday, A. J. et al. (2018). Categorizing and naming marine heatwaves. *Oceanography* 31(2),
    162-173. https://doi.org/10.5670/oceanog.2018.205

    Examples
    --------
    >>> from xr_extremal import simulate
    >>> series = simulate.max_ar(20_000, theta=0.5)
    >>> round(float(series.extremal.clusters(threshold_quantile=0.98).mean_size))
    2
    """
    call = read_call("clusters", data, dim=dim, gaps=gaps, tail=tail)
    given = SummaryArguments(
        threshold=threshold,
        threshold_quantile=threshold_quantile,
        peaks_per_year=peaks_per_year,
        run=run,
        min_duration=min_duration,
        join=join,
        relative_to=relative_to,
        freq=freq,
        split_at_periods=split_at_periods,
        max_missing=max_missing,
    )
    return analyse(call, plan_clusters(given, call))


@public_with(align_events)
def events(
    data: AnyData,
    *,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    peaks_per_year: Numbers | None = None,
    run: Lengths | None = None,
    min_duration: Length = 1,
    join: Length | None = None,
    relative_to: Numbers | None = None,
    largest: Integer | None = None,
    alongside: xr.DataArray | None = None,
    window: Lengths | None = default(0),
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""List the clusters of exceedances, such as storms or heatwaves.

    For one series, ``.to_dataframe()`` gives a table with a row for each event.

    Parameters
    ----------
    data, threshold, threshold_quantile, tail, dim, gaps
        As for :func:`fit`. The threshold may vary through the year, as that of :func:`climatology`
        does.
    peaks_per_year : float, optional
        In place of a threshold, choose for each cell the one that leaves this many clusters a year.
        The run is then ``"auto"`` unless it is given. The clusters are counted before
        ``min_duration`` and ``join`` apply.
    run : int, duration or "auto", default 1
        This many steps in a row without an exceedance end a cluster, whether they are calm or
        missing. ``"auto"`` lets the extremal index choose each cell's run.
    min_duration : int or duration, default 1
        Leave out shorter clusters.
    join : int or duration, optional
        Merge the clusters that have passed ``min_duration`` across calms of at most this length.
    relative_to : float or DataArray, optional
        The level from which intensities are measured, such as the ``seasonal_mean`` of
        :func:`climatology`. The peak, and so ``largest``, then goes by the anomaly.
    largest : int, optional
        Keep each cell's events with the n most extreme peaks, in that order. Lazy data needs this.
        By default all are listed, in time order.
    alongside : DataArray, optional
        A second series, as ``other`` is for :func:`tail_dependence`. The result then has a variable
        ``alongside``, its highest value within ``window`` of each peak, whatever the tail. A finer
        series is not averaged. Times before and after the record are not looked at.
    window : int, duration or a list of them, default 0
        How far to look, on either side of the peak.

    Returns
    -------
    Dataset
        Along ``event``: ``start``, ``end`` and ``peak_time``; ``peak``; ``size``, in exceedances;
        ``duration``, in steps; and ``excess``, the summed distance beyond the threshold.
        ``relative_to`` adds ``max_intensity``, ``mean_intensity``, ``cumulative_intensity`` and
        ``category``, from 1 to 4. Cells with fewer events end in missing values or, for cftime
        dates and records that reach outside 1678-2261, in the year 9999.

        ``n_events`` counts them all, and there is a ``flag``. A ``threshold`` or ``run_length``
        that was chosen for each cell is returned too.

    References
    ----------
    Hobday, A. J. et al. (2016). A hierarchical approach to defining marine heatwaves. *Progress in
    Oceanography* 141, 227-238. https://doi.org/10.1016/j.pocean.2015.12.014

    Hobday, A. J. et al. (2018). Categorizing and naming marine heatwaves. *Oceanography* 31(2),
    162-173. https://doi.org/10.5670/oceanog.2018.205

    Examples
    --------
    >>> import numpy as np
    >>> from xr_extremal import simulate
    >>> series = np.log(simulate.max_ar(14_610, theta=0.5))
    >>> storms = series.extremal.events(threshold_quantile=0.99, run="2D", largest=3)
    >>> bool(storms.peak[0] == series.max())
    True
    """
    call = read_call("events", data, dim=dim, gaps=gaps, tail=tail)
    given = EventArguments(
        threshold=threshold,
        threshold_quantile=threshold_quantile,
        peaks_per_year=peaks_per_year,
        run=run,
        min_duration=min_duration,
        join=join,
        relative_to=relative_to,
    )
    listing = ListArguments(largest=largest, alongside=alongside, window=window)
    return analyse(call, plan_events(given, listing, call))
