"""Clusters of exceedances."""

from collections.abc import Hashable

import xarray as xr

from .._core.pipeline import analyse
from .._models.clusters import plan_clusters
from .._models.sampling import ThresholdArguments
from .._types import (
    AnyData,
    Gaps,
    Lengths,
    Numbers,
    Tail,
)
from .public import public


@public
def clusters(
    data: AnyData,
    *,
    threshold: Numbers | None = None,
    threshold_quantile: Numbers | None = None,
    run: Lengths | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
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
    return analyse("clusters", ThresholdArguments(**locals()), plan_clusters)
