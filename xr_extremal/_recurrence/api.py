"""The persistence of whole fields."""

from collections.abc import Hashable

import xarray as xr

from .._engine.public import public
from .._types import AnyData, Dimensions, Gaps, Real
from .options import RecurrenceArguments
from .search import find_recurrences


@public
def recurrence(
    data: AnyData,
    over: Dimensions,
    *,
    threshold_quantile: Real = 0.98,
    weights: xr.DataArray | None = None,
    reference: AnyData | None = None,
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    r"""How long a field stays near each of its states, and the local dimension there.

    The neighbours of a state are the steps whose fields are nearest to it. :math:`\theta` is the
    extremal index of the visits to them, so that a visit lasts :math:`1 / \theta` steps on
    average. It describes a pattern, where :func:`fit` describes the extremes of one place.

    Parameters
    ----------
    data : DataArray, Dataset or DataTree
        The fields. Each variable is treated on its own. A cell that never has a value is left out.
        A step at which any other cell is missing counts as missing, and its results are NaN.
    over : str or list of str
        The dimensions that make up a state. Others, such as member or level, are kept apart.
    threshold_quantile : float, default 0.98
        The neighbours are the nearest ``1 - threshold_quantile`` of the steps. Neither the state
        itself nor an exact copy of it is among them.
    weights : DataArray, optional
        Multiplies each cell's squared difference: an area, a mask, or their product. Cells with a
        weight of zero or NaN are left out.
    reference : DataArray or Dataset, optional
        A record on the same grid in which to seek the neighbours, in place of the data itself.
        ``dim``, ``gaps`` and the time step are then its own, and the data needs no time axis.
    dim, gaps
        As for :func:`fit`. No visit, and no wait between visits, spans a break in the record.

    Returns
    -------
    Dataset
        For each state: ``theta`` and its standard error ``se``; ``persistence``, the time step
        over ``theta``, as a timedelta, or in steps if the time axis has no units;
        ``local_dimension``; and ``flag``.

    References
    ----------
    Faranda, D., Messori, G. and Yiou, P. (2017). Dynamical proxies of North Atlantic
    predictability and extremes. *Scientific Reports* 7, 41278. https://doi.org/10.1038/srep41278

    Süveges, M. (2007). Likelihood estimation of the extremal index. *Extremes* 10, 41-55.
    https://doi.org/10.1007/s10687-007-0034-2

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> noise = np.random.default_rng(0).standard_normal((2000, 2))
    >>> states = recurrence(xr.DataArray(noise, dims=("time", "cell")), "cell")
    >>> round(float(states.theta.median()), 1), round(float(states.local_dimension.median()))
    (1.0, 2)
    """
    given = RecurrenceArguments(
        over=over,
        threshold_quantile=threshold_quantile,
        weights=weights,
        reference=reference,
        dim=dim,
        gaps=gaps,
    )
    return find_recurrences(data, given)
