"""What every estimator of θ is given, and what it returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._stats.blocks import BlockSpec
from .._stats.layout import Results

Censoring = bool | Literal["all"]
NO_VARIANCE = 1e-20  # relative to θ̂²; less is rounding error


@dataclass(frozen=True)
class Tuning:
    """An estimator's settings. Arrays have an entry per row, and each estimator reads its own."""

    blocks: BlockSpec
    threshold: Floats  # NaN where none is given
    run: Ints
    spread_ties: bool = True
    censored: Censoring = True
    bias_correction: bool = False
    extrapolate: bool = False
    seed: int = 0
    uncertainty: str | None = None  # None asks for the estimate alone
    confidence: float = 0.95
    screen: bool = True  # whether to flag doubtful rows

    def with_block(self, length: Ints) -> "Tuning":
        return replace(self, blocks=self.blocks._replace(length=length))

    def of_rows(self, rows: Ints) -> "Tuning":
        chosen = replace(self, threshold=self.threshold[rows], run=self.run[rows])
        return chosen.with_block(self.blocks.length[rows])


def block_tuning(blocks: BlockSpec, uncertainty: str | None = None) -> Tuning:
    """Northrop's estimator on these blocks, with its defaults."""
    ones = np.ones_like(blocks.length)
    return Tuning(blocks, np.full(ones.shape, np.nan), ones, uncertainty=uncertainty)


@dataclass(frozen=True)
class Uncertainty:
    se: Floats
    information: Floats  # K in the adjusted log-likelihood K (log θ - θ / θ̂)
    df: Floats  # the degrees of freedom of K
    limits: tuple[Floats, Floats] | None = None  # if they do not follow from K
    share_of: Ints | None = None  # if they are Wilson's, the number of which θ̂ is a share
    #: (row, stretch of time): its share of the error in log θ̂ or, from blocks, in -log θ̂.
    by_stretch: Floats | None = None
    #: The true variance over the one that the slowest swings of those shares give.
    shortfall: float = 1.0


def replace_rows(usual: Uncertainty, rows: Ints, other: Uncertainty, which: Mask) -> Uncertainty:
    """``other`` holds only ``rows``. Take those of them that ``which`` marks."""

    def merge(old: Floats, new: Floats) -> Floats:
        merged = old.copy()
        merged[rows[which]] = new[which]
        return merged

    limits = None
    if usual.limits and other.limits:
        limits = merge(usual.limits[0], other.limits[0]), merge(usual.limits[1], other.limits[1])
    return replace(
        usual,
        se=merge(usual.se, other.se),
        information=merge(usual.information, other.information),
        df=merge(usual.df, other.df),
        limits=limits,
    )


def from_log_variance(theta: Floats, variance: Floats, df: Floats | float = np.inf) -> Uncertainty:
    """The uncertainty of θ̂, given its variance over θ̂²."""
    variance = np.where(variance > NO_VARIANCE, variance, np.nan)
    return Uncertainty(theta * np.sqrt(variance), 1 / variance, df + np.zeros(theta.shape))


@dataclass(frozen=True)
class ThetaEstimate:
    theta: Floats
    flag: Ints
    more: Results = field(default_factory=dict)  # the estimator's own output variables
    uncertainty: Uncertainty | None = None
    at_block: "ThetaEstimate | None" = None  # θ_b, if θ is extrapolated from it


def pick_rows(estimates: Sequence[ThetaEstimate], which: Ints) -> ThetaEstimate:
    """Take each row from the estimate that it names. All must have an influence variance."""

    def pick(parts: Iterable[Any]) -> Any:
        return np.array(list(parts))[which, np.arange(which.size)]

    first, errors = estimates[0], [one.uncertainty for one in estimates if one.uncertainty]
    at_block = [one.at_block for one in estimates if one.at_block]
    chosen = {
        name: pick(getattr(one, name) for one in errors)
        for name in ("se", "information", "df", "by_stretch")
    }
    return ThetaEstimate(
        pick(one.theta for one in estimates),
        pick(one.flag for one in estimates),
        {name: pick(one.more[name] for one in estimates) for name in first.more},
        replace(errors[0], **chosen),
        pick_rows(at_block, which) if at_block else None,
    )
