"""Compile ahead of use."""

from typing import cast

from . import simulate
from ._dependence import extremogram
from ._engine.warning import no_warnings
from ._events import clusters
from ._events.climatology import climatology
from ._index import ESTIMATORS, theta
from ._margins import deseasonalize, stationarize
from ._quantiles import fit
from ._tails.attribution import attribution
from ._tails.gev import gev
from ._tails.gpd import gpd
from ._tails.idf import idf
from ._types import EstimatorName


def precompile() -> None:
    """Compile every kernel now, and cache it on disk, so that no later call waits for that.

    Call it once when building an image, or on each worker of a cluster with
    ``client.run(xr_extremal.precompile)``. It takes some ten seconds, and far less once the cache
    is there. The cache is for one kind of processor.
    """
    data = simulate.gaussian_ar1(1500, sizes={"cell": 8})
    hourly = simulate.max_ar(500, freq="h")
    with no_warnings():
        theta(data.astype("f4"), 20)
        theta(hourly, 20)
        fit(data, 20, quantiles=0.999)
        fit(data, 20, uncertainty="sandwich")
        fit(data, 20, extrapolate=True)
        fit(data, "auto")
        fit(data, estimator="kgaps", threshold=1.0)
        fit(data, estimator="kgaps", threshold=1.0, uncertainty="influence")
        fit(data, estimator="iwls", threshold=1.0, uncertainty="influence")
        for name, estimator in ESTIMATORS.items():
            block, threshold = (20, None) if estimator.methods else (None, 1.0)
            fit(
                data,
                block,
                estimator=cast(EstimatorName, name),
                threshold=threshold,
                uncertainty="bootstrap-se",
                n_resamples=2,
            )
        gev(data, 20, covariates="time", return_periods=10, pool="cell")
        gpd(data, threshold_quantile=0.95, return_periods=10)
        gpd(data, peaks_per_year=8, return_periods=10, covariates="time")
        gpd(data, threshold_quantile=0.95, quantiles=0.999, values=3)
        past = {"time": 1980}
        attribution(data, return_period=10, block=60, covariates="time", counterfactual=past)
        idf(data, [1, 2])
        climatology(data)
        extremogram(data, [1, 2])
        clusters(data, threshold=1.0, run=2)
        stationarize(data.clip(min=0))
        deseasonalize(data)
