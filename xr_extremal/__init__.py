"""How extremes cluster: the extremal index for xarray. Importing registers ``.extremal``."""

from . import _accessor, simulate  # noqa: F401
from ._api import clusters, deseasonalize, fit, gev, marginal_quantile, return_level, se, theta
from ._core.advice import ExtremalWarning
from ._core.runtime import set_options
from ._flags import Flag
from ._version import __version__

__all__ = [
    "ExtremalWarning",
    "Flag",
    "__version__",
    "clusters",
    "deseasonalize",
    "fit",
    "gev",
    "marginal_quantile",
    "return_level",
    "se",
    "set_options",
    "simulate",
    "theta",
]
