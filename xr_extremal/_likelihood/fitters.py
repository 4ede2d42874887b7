"""The ways to fit a GEV to maxima. One that maximises no likelihood names another ``interval``."""

from collections.abc import Callable

from .._stats.maxima import Maxima
from .gev import GevFit, fit_gev
from .l_moments import fit_l_moments
from .parameters import ShapePrior

GEV_FITTERS: dict[str, Callable[[Maxima, ShapePrior], GevFit]] = {
    "mle": fit_gev,
    "lmoments": fit_l_moments,
}
