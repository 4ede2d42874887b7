"""A fixed shape or a prior for it, where these differ by cell."""

from typing import Any

import numpy as np

from .._arrays import Floats, Mask
from .._checks import real_number
from .._engine.arguments import Kind, RowArgument
from .._engine.model import Spec
from .._engine.outputs import Output
from .._likelihood.parameters import ShapePrior

LEAST_SD = 1e-6  # a narrower prior would swamp the sample's curvature in rounding


def _shape(name: str, value: Any) -> float:
    if real_number(name, value) <= -1:
        raise ValueError(f"{name} must be above -1, where the likelihood has a peak, not {value}.")
    return float(value)


def _sd(name: str, value: Any) -> float:
    if real_number(name, value) < LEAST_SD:
        raise ValueError(f"{name} must be 1e-6 or more, not {value}. To fix ξ, give shape.")
    return float(value)


def _are_shapes(values: Floats) -> Mask:
    return (values > -1) & (values < np.inf)


def _are_sds(values: Floats) -> Mask:
    return (values >= LEAST_SD) & (values < np.inf)


FIXED_SHAPE = RowArgument(
    "shape", _shape, kind=Kind.NUMBER, output=Output("fixed shape"), is_valid=_are_shapes
)
PRIOR_MEAN = RowArgument(
    "shape_prior's mean",
    _shape,
    kind=Kind.NUMBER,
    output=Output("prior mean"),
    is_valid=_are_shapes,
)
PRIOR_SD = RowArgument(
    "shape_prior's sd", _sd, kind=Kind.NUMBER, output=Output("prior sd"), is_valid=_are_sds
)


def prior_for_rows(common: ShapePrior, spec: Spec) -> ShapePrior:
    """Complete what holds for all cells with each row's values from the maps."""
    prior = common
    for argument in (FIXED_SHAPE, PRIOR_MEAN):
        if argument.name in spec.values:
            prior = prior._replace(mean=spec[argument])
    if PRIOR_SD.name in spec.values:
        prior = prior._replace(precision=spec[PRIOR_SD] ** -2)
    return prior
