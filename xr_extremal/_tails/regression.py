"""Which parameters of a fit follow which covariates."""

from dataclasses import dataclass

from .._arrays import Ints
from .._engine.covariates import AskedClimates
from .._likelihood.link import Link


@dataclass(frozen=True)
class Regression:
    is_time: tuple[bool, ...]  # per covariate
    column: Ints  # per slope: its covariate
    link: Link
    at: AskedClimates  # NaN stands for the last block's value
    at_dims: tuple[str, ...]

    @property
    def proportional(self) -> bool:
        return self.link.proportional
