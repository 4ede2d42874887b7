"""How much likelier, and how much stronger, an event is in one climate than in another."""

from collections.abc import Hashable

import xarray as xr

from ..._engine.arguments import default
from ..._engine.call import read_call
from ..._engine.pipeline import analyse
from ..._engine.public import public
from ..._types import (
    AnyData,
    At,
    Covariates,
    Dimensions,
    Gaps,
    Lengths,
    Numbers,
    Prior,
    Real,
    Tail,
    Vary,
)
from .options import AttributionArguments, plan_attribution


@public
def attribution(
    data: AnyData,
    value: Numbers | None = None,
    *,
    return_period: Numbers | None = None,
    covariates: Covariates | None = None,
    counterfactual: At | None = None,
    factual: At | None = None,
    vary: Vary | None = default("loc"),
    block: Lengths = "YS",
    shape: Real | xr.DataArray | None = None,
    shape_prior: Prior | None = None,
    max_missing: Real | None = None,
    level: Real | None = default(0.95),
    fdr: Real | None = default(0.1),
    pool: Dimensions | None = None,
    tail: Tail = "upper",
    dim: Hashable | None = None,
    gaps: Gaps = "split",
) -> xr.Dataset:
    """Compare an event's chance and strength in two climates, with profile-likelihood limits.

    One GEV that follows the covariates is fitted to the block maxima, as by :func:`gev`, and is
    read at their factual and their counterfactual values.

    Parameters
    ----------
    data : DataArray or Dataset
        Series along a time dimension, or annual maxima. A dask array gives a lazy result.
    value : float, list or DataArray, optional
        The event. A DataArray gives each cell its own, such as its maximum in one year.
    return_period : float, list or DataArray, optional
        In place of ``value``: the event is the level with this factual period, in years.
    covariates : "time", mapping or Dataset
        Series along time or year that cover the record, such as ``{"gmst": gmst}``.
    counterfactual : mapping
        The covariates' values in the climate to compare with. Those left out keep their factual
        values. A list adds the dimension ``counterfactual_<covariate>``.
    factual : mapping, optional
        Their values in the event's climate: by default those of each cell's last block. A list
        adds a dimension. "time" takes years or dates.
    vary : "loc", "proportional" or ["loc", "scale"], default "loc"
        A shift suits temperature, and a change in proportion suits rain and river flow.
    block, shape, shape_prior, max_missing, level, fdr, pool, tail, dim, gaps
        As for :func:`gev`.

    Returns
    -------
    Dataset
        Each with ``_lower`` and ``_upper``: ``probability_ratio``, the factual yearly chance of
        passing the event over the counterfactual one; ``intensity_change``, the event less the
        counterfactual level that is as rare; ``relative_change``, the same in percent of that
        level; and the event's ``period`` and ``counterfactual_period``. Also the ``event``, the
        ``factual`` and ``counterfactual`` covariates, and the variables of :func:`gev` for the
        factual climate. If the event is impossible in the counterfactual climate, the ratio is
        infinite: report its lower limit.

    References
    ----------
    Philip, S. et al. (2020). A protocol for probabilistic extreme event attribution analyses.
    Advances in Statistical Climatology, Meteorology and Oceanography 6, 177-203.
    https://doi.org/10.5194/ascmo-6-177-2020

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> gmst = xr.DataArray(np.linspace(0, 1.2, 500), {"year": np.arange(1521, 2021)})
    >>> heat = 30 + 2 * gmst + np.random.default_rng(0).gumbel(size=500)
    >>> found = heat.extremal.attribution(36, covariates={"gmst": gmst}, counterfactual={"gmst": 0})
    >>> bool(found.intensity_change_lower < 2.4 < found.intensity_change_upper)
    True
    """
    call = read_call("attribution", data, dim=dim, gaps=gaps, pool=pool, tail=tail)
    given = AttributionArguments(
        value=value,
        return_period=return_period,
        covariates=covariates,
        counterfactual=counterfactual,
        factual=factual,
        vary=vary,
        block=block,
        shape=shape,
        shape_prior=shape_prior,
        max_missing=max_missing,
        level=level,
        fdr=fdr,
    )
    return analyse(call, plan_attribution(given, call))
