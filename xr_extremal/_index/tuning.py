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
    #: Into how many stretches a jackknife cuts the record, or None if there is to be no jackknife.
    n_stretches: int | None = None
    confidence: float = 0.95
    screen: bool = True  # whether to flag doubtful rows
    screens_memory: bool = False  # whether to look for exceedances that vary slowly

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
    #: (row, stretch of time): its share of the error in -log θ̂, for the estimators from blocks.
    by_stretch: Floats | None = None


def replace_rows(usual: Uncertainty, other: Uncertainty, which: Mask, rows: Ints) -> Uncertainty:
    """Take the ``other``, which holds only ``rows``, wherever ``which`` says so."""

    def merge(old: Floats, new: Floats) -> Floats:
        merged = old.copy()
        merged[which] = new[which[rows]]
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
    jackknife: Uncertainty | None = None  # which may take the place of that uncertainty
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
        at_block=pick_rows(at_block, which) if at_block else None,
    )
