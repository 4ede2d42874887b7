"""The public functions: signatures and documentation. Each hands its arguments to a model."""

from .index import fit, se, theta
from .levels import marginal_quantile, return_level
from .margins import deseasonalize
from .spells import clusters
from .tails import gev

__all__ = [
    "clusters",
    "deseasonalize",
    "fit",
    "gev",
    "marginal_quantile",
    "return_level",
    "se",
    "theta",
]
