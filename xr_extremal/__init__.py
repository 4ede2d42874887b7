"""How extremes cluster: the extremal index for xarray. Importing registers ``.extremal``."""

from . import _accessor, simulate
from ._compare.api import compare
from ._engine.runtime import set_options
from ._engine.warning import ExtremalWarning
from ._events.api import clusters, events
from ._events.climatology.api import climatology
from ._flags import Flag
from ._index.api import se, theta
from ._index.trend.api import theta_trend
from ._margins.api import deseasonalize, stationarize
from ._precompile import precompile
from ._quantiles.api import fit, marginal_quantile
from ._recurrence.api import recurrence
from ._tails.api import return_level, return_period
from ._tails.attribution.api import attribution
from ._tails.gev.api import gev
from ._tails.gpd.api import gpd
from ._version import __version__

__all__ = [
    "ExtremalWarning",
    "Flag",
    "__version__",
    "attribution",
    "climatology",
    "clusters",
    "compare",
    "deseasonalize",
    "events",
    "fit",
    "gev",
    "gpd",
    "marginal_quantile",
    "precompile",
    "recurrence",
    "return_level",
    "return_period",
    "se",
    "set_options",
    "simulate",
    "stationarize",
    "theta",
    "theta_trend",
]
