"""A prior for each cell's shape, learnt from its neighbours."""

from collections.abc import Hashable

import xarray as xr

from ..._engine.call import read_call
from ..._engine.pipeline import analyse
from ..._engine.public import public
from ..._types import AnyData, Dimensions, Gaps, Lengths, Real, Tail
from .options import RegionalArguments, plan_regional


@public
def regional_shape(
    data: AnyData,
    over: Dimensions,
    *,
    radius: Real | str | None = None,
    block: Lengths = "YS",
    max_missing: Real | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    """Learn a prior for each cell's GEV shape from the block maxima of its neighbours.

    Give the result to :func:`gev` as ``shape_prior``. Each cell keeps its own location and scale.
    The prior leaves out what the neighbours only repeat of the cell's own storms, so no year counts
    twice. A cell without neighbours gets the weak prior (0, 0.25).

    Parameters
    ----------
    data : DataArray or Dataset
        A grid or stations along a time dimension, or their annual maxima. Records may differ in
        length. A dask array gives a lazy result; compute it before you fit with it.
    over : str or list of str
        The dimensions of the region. Along any other, each map is treated on its own.
    radius : distance, float or None, default None
        The standard deviation of the neighbours' Gaussian weights. A distance such as ``"300km"``
        needs longitude and latitude, or projected ``x`` and ``y`` with units, as coordinates. A
        number counts cells of a grid. With None, all of the region counts alike.
    block, max_missing, tail, dim, gaps
        As for :func:`gev`. Use the same in both calls.

    Returns
    -------
    Dataset
        ``shape_mean``, ``shape_sd`` and ``flag``. The first two are NaN where the data is missing
        throughout, or constant. They describe a prior, and are no estimate of the cell's shape.

    Examples
    --------
    >>> import numpy as np
    >>> from xr_extremal import simulate
    >>> grid = np.log(simulate.max_ar(10_958, sizes={"y": 6, "x": 6}))
    >>> prior = grid.extremal.regional_shape(["y", "x"], radius=3)
    >>> steady, plain = grid.extremal.gev(shape_prior=prior), grid.extremal.gev()
    >>> bool(steady["shape"].std() < plain["shape"].std() / 2)
    True
    """
    call = read_call("regional_shape", data, dim=dim, gaps=gaps, tail=tail)
    given = RegionalArguments(over=over, radius=radius, block=block, max_missing=max_missing)
    return analyse(call, plan_regional(given, call))
