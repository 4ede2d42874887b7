"""How extremes cluster: the extremal index for xarray. Importing registers ``.extremal``."""

from . import _accessor, simulate  # noqa: F401
from ._api import clusters, deseasonalize, fit, gev, marginal_quantile, return_level, se, theta
from ._kernels.flags import Flag
from ._labelled.advice import ExtremalWarning
from ._labelled.runtime import set_options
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
