"""How extremes cluster: the extremal index for xarray. Importing registers ``.extremal``."""

from . import _accessor as _accessor
from . import simulate
from ._compare import compare
from ._dependence import bunching, extremogram, tail_dependence
from ._engine.runtime import set_options
from ._engine.warning import ExtremalWarning
from ._events import clusters, events
from ._events.climatology import climatology
from ._flags import Flag
from ._index import se, theta
from ._index.trend import theta_trend
from ._margins import deseasonalize, stationarize
from ._precompile import precompile
from ._quantiles import fit, marginal_quantile
from ._recurrence import recurrence
from ._reports import table
from ._tails import return_level, return_period
from ._tails.attribution import attribution
from ._tails.gev import gev
from ._tails.gpd import gpd
from ._tails.idf import idf
from ._tails.regional import regional_shape
from ._version import __version__

__all__ = [
    "ExtremalWarning",
    "Flag",
    "__version__",
    "attribution",
    "bunching",
    "climatology",
    "clusters",
    "compare",
    "deseasonalize",
    "events",
    "extremogram",
    "fit",
    "gev",
    "gpd",
    "idf",
    "marginal_quantile",
    "precompile",
    "recurrence",
    "regional_shape",
    "return_level",
    "return_period",
    "se",
    "set_options",
    "simulate",
    "stationarize",
    "table",
    "tail_dependence",
    "theta",
    "theta_trend",
]
