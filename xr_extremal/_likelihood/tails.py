"""The levels of a tail, and how rare a value is, from its parameters alone.

A level is named by a Gumbel variate, which each model turns into a probability in its own way.
Nothing here depends on how the parameters were estimated. Slow twin: ``level`` in
tests/tails/slow_tails.py.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .density import growth, reduced_variate
from .newton import Quantity
from .parameters import LOCATION, LOG_RATE, LOG_SCALE, LOG_THETA, SHAPE
from .quantities import GevLevel, ParetoLevel


@dataclass(frozen=True, kw_only=True)
class TailDistribution(ABC):
    """A distribution of (value - centre) / unit for each row."""

    centre: Floats
    unit: Floats
    parameters: Floats  # (row, parameter); NaN without a fit

    @property
    def scale(self) -> Floats:
        return self.unit * np.exp(self.parameters[:, LOG_SCALE])

    @property
    def shape(self) -> Floats:
        return self.parameters[:, SHAPE]

    def levels(self, variates: Floats) -> Floats:
        """The level for each (row, variate)."""
        z = growth(self.reduced(variates), self.shape[:, None])
        return self.origin[:, None] + self.scale[:, None] * z

    def variates(self, levels: Floats) -> Floats:
        """The inverse of ``levels``: infinite beyond an end of the distribution."""
        z = (levels - self.origin[:, None]) / self.scale[:, None]
        return self.unreduced(reduced_variate(z, self.shape[:, None]))

    def gradients(self, quantity: Quantity, per_row: int) -> tuple[Floats, Floats]:
        """A quantity with so many functions for each row, and its (row, k, parameter) slopes."""
        n_rows, n = self.parameters.shape
        found = quantity(np.arange(n_rows * per_row), self.parameters.repeat(per_row, axis=0))
        return found.value.reshape(n_rows, per_row), found.gradient.reshape(n_rows, per_row, n)

    def level_gradients(self, variates: Floats) -> Floats:
        """(row, variate, parameter), for the standardized level."""
        return self.gradients(self.level_quantity(variates), variates.shape[1])[1]

    def lowest_variate(self) -> Floats:
        """Per row, as a column: how far down limits may be sought."""
        return np.full((len(self.parameters), 1), -np.inf)

    @property
    @abstractmethod
    def origin(self) -> Floats:
        """The level at which the reduced variate is 0."""

    @abstractmethod
    def reduced(self, variates: Floats) -> Floats:
        """The w for which the level is origin + σ (exp(ξw) - 1) / ξ."""

    @abstractmethod
    def unreduced(self, w: Floats) -> Floats: ...

    @abstractmethod
    def level_quantity(self, variates: Floats) -> Quantity:
        """The standardized level of each (row, variate), as a function of the parameters."""


@dataclass(frozen=True, kw_only=True)
class GevTail(TailDistribution):
    """Its variates are -log(-log G) of the level, or of the level's G to the power 1 / θ."""

    @property
    def loc(self) -> Floats:
        return self.centre + self.unit * self.parameters[:, LOCATION]

    @property
    def origin(self) -> Floats:
        return self.loc

    def reduced(self, variates: Floats) -> Floats:
        return variates - self.parameters[:, LOG_THETA, None]

    def unreduced(self, w: Floats) -> Floats:
        return w + self.parameters[:, LOG_THETA, None]

    def level_quantity(self, variates: Floats) -> Quantity:
        return GevLevel(variates.ravel())


@dataclass(frozen=True, kw_only=True)
class ParetoTail(TailDistribution):
    """Its centre is the threshold, and its variates are -log(-θ log F) of the level."""

    @property
    def origin(self) -> Floats:
        return self.centre

    def reduced(self, variates: Floats) -> Floats:
        probability = -np.expm1(-np.exp(-variates - self.parameters[:, LOG_THETA, None]))
        return self.parameters[:, LOG_RATE, None] - np.log(probability)

    def unreduced(self, w: Floats) -> Floats:
        probability = np.minimum(np.exp(self.parameters[:, LOG_RATE, None] - w), 1)
        return -np.log(-np.log1p(-probability)) - self.parameters[:, LOG_THETA, None]

    def lowest_variate(self) -> Floats:
        """A little below the threshold, at a probability of e ζ, or of √ζ if that is less."""
        return self.unreduced(np.maximum(self.parameters[:, LOG_RATE, None] / 2, -1))

    def level_quantity(self, variates: Floats) -> Quantity:
        return ParetoLevel(variates.ravel())
