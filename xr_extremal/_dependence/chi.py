"""χ(h), the chance that the second series is extreme h steps after the first is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._checks import real_number
from .._engine.arguments import Kind, RowArgument
from .._engine.model import Batch, Model, Spec
from .._engine.outputs import Output
from .._engine.sampling import THRESHOLD_QUANTILE, thresholded
from .._engine.second_series import SecondLoader
from .._flags import Flag
from .._stats.layout import Results
from .._stats.quantiles import row_quantile
from .inference import Pairing, pair_up, untreated_flags
from .pairs import LagSets, PairCounts, count_pairs, count_valid_pairs
from .permutation import shuffle_years
from .replicates import MISSING, YearCuts, YearTable, count, shares
from .rules import paired_values_mostly_extreme

# The engine would turn levels and probabilities by the data's tail, so these are plain numbers.
OTHER_THRESHOLD = RowArgument(
    "other_threshold",
    real_number,
    kind=Kind.NUMBER,
    output=Output("threshold of the other series", None),
    dim="other_threshold",
)
OTHER_QUANTILE = RowArgument(
    "other_quantile",
    THRESHOLD_QUANTILE.check,
    kind=Kind.NUMBER,
    output=Output("non-exceedance probability of the other series' threshold"),
    is_valid=THRESHOLD_QUANTILE.is_valid,
    dim="other_quantile",
)

# The ranks within this share of the threshold's count as borderline. It is a convention, which
# weighs their number against their distance.
_BORDER = 0.3


class _Margin(NamedTuple):
    """One of the two series."""

    table: YearTable
    threshold: Floats
    borderline: YearTable | None  # the values near a threshold that is itself an estimate
    untreated: Ints  # flags, by (row, 1)


@dataclass(frozen=True)
class ChiModel(Model):
    lags: Ints
    years: YearCuts
    level: float
    by_quantile: bool
    other: SecondLoader | None = None  # None pairs the data with itself
    other_by_quantile: bool = True

    def fit(self, batch: Batch, spec: Spec) -> Results:
        first = self._margin(batch, *thresholded(batch, spec), self.by_quantile)
        second, status = first, np.zeros((1, 1), np.int64)
        if self.other is not None:
            second, status = self._other_margin(self.other, batch, spec, first.table)
        sets = LagSets.each(self.lags)
        pairing = pair_up(first.table, second.table, sets)
        excess = shuffle_years(first.table, second.table, self.lags, pairing.used)
        excess = excess.allowing_for_gaps(pairing.forwards, pairing.used)

        joint, n_first = pairing.forwards.joint.sum(1), pairing.forwards.paired.sum(1)
        n_second = pairing.backwards.paired.sum(1)
        n = count_valid_pairs(first.table, second.table, self.lags)
        # Without an extreme on each side there is nothing to estimate.
        n_first = np.where((n_first > 0) & (n_second > 0), n_first, np.nan)
        is_known = ~np.isnan(n_first)

        chi = joint / n_first
        chi_bar = np.log(n_first / n * n_second / n) / np.log(joint / n) - 1
        influence = _influence(pairing, first, second, sets)
        variance, t = pairing.jackknife(influence, self.level)
        se = chi * np.sqrt(variance)
        rise = chi * _rise_from_one_more_year(influence, pairing.forwards)
        lower, _ = _wilson(chi, se, n_first, t)
        _, upper = _wilson((chi + rise).clip(max=1), np.hypot(se, rise), n_first, t)

        flag = pairing.flags(excess, self.years)
        flag |= first.untreated & second.untreated & Flag.SEASONAL.value
        flag |= (first.untreated | second.untreated) & Flag.MIXED.value
        for margin in (first, second):
            flag |= paired_values_mostly_extreme(margin.table)
        is_dead = status & (Flag.NO_DATA | Flag.CONSTANT) > 0
        estimates = {
            "chi": chi,
            "chi_se": se,
            "chi_lower": lower,
            "chi_upper": upper,
            "expected": pairing.forwards.expected.sum(1) / n_first,
            "chi_bar": chi_bar,
            "multiplication_factor": chi / (n_second / n),
            "pvalue": excess.pvalue,
        }
        return {name: np.where(is_known & ~is_dead, v, np.nan) for name, v in estimates.items()} | {
            "n_joint": joint,
            "threshold": first.threshold,
            "other_threshold": second.threshold,
            "flag": np.where(is_dead, 0, flag) | status,
        }

    def _margin(self, batch: Batch, rows: Floats, threshold: Floats, is_quantile: bool) -> _Margin:
        reach = int(np.abs(self.lags).max())
        valid, borderline = rows == rows, None
        table = self.years.table(rows > threshold[:, None], valid, reach)
        if is_quantile:
            low, high = (
                row_quantile(rows, np.maximum(1 - share * table.rate, 0))[:, None]
                for share in (1 + _BORDER, 1 - _BORDER)
            )
            borderline = self.years.table((rows > low) & (rows <= high), valid, reach)
        flags = untreated_flags(rows, threshold, batch.layout, self.years)
        return _Margin(table, threshold, borderline, flags)

    def _other_margin(
        self, other: SecondLoader, batch: Batch, spec: Spec, first: YearTable
    ) -> tuple[_Margin, Ints]:
        rows, status = other.load(batch)
        if len(rows) < len(batch.rows):
            rows = rows.repeat(len(batch.rows), axis=0)
        if self.other_by_quantile:
            threshold = row_quantile(rows, self._other_quantile(other, spec, first))
        else:
            threshold = other.sign * spec[OTHER_THRESHOLD]
        if threshold.ndim == 2:
            rows, threshold = rows - threshold, np.zeros(len(rows))
        margin = self._margin(batch, rows, threshold, self.other_by_quantile)
        return margin._replace(threshold=other.sign * threshold), status[:, None]

    def _other_quantile(self, other: SecondLoader, spec: Spec, first: YearTable) -> Floats:
        """For the upper tail. By default it is as rare as the data's threshold."""
        if OTHER_QUANTILE.name in spec.values:
            return spec[OTHER_QUANTILE] if other.sign > 0 else 1 - spec[OTHER_QUANTILE]
        if self.by_quantile:
            return spec[THRESHOLD_QUANTILE]
        return 1 - first.rate


def _influence(pairing: Pairing, first: _Margin, second: _Margin, sets: LagSets) -> Floats:
    """What each year adds to log χ = log(joint count) - log(first series' count).

    A year with many extremes also raises a threshold that is a quantile. That takes as many
    borderline extremes away, and with them their pairs.
    """
    forwards, backwards, used = pairing.forwards, pairing.backwards, pairing.used
    both_valid = count((first.table.own != MISSING) & (second.table.own != MISSING))
    exposure = shares(both_valid)[..., None]
    own, others = shares(forwards.paired) - exposure, shares(backwards.paired) - exposure

    influence = shares(forwards.joint) - exposure
    if first.borderline is None:
        influence -= own
    else:
        borderline = count_pairs(first.borderline, second.table, sets, used)
        influence -= own * _elasticity(borderline, forwards)
    if second.borderline is not None:
        borderline = count_pairs(second.borderline, first.table, sets.backwards(), used)
        influence -= others * _elasticity(borderline, backwards)
    return influence


def _elasticity(borderline: PairCounts, extreme: PairCounts) -> Floats:
    """d log(joint count) / d log(one series' count), by (row, 1, lag).

    It is the chance of a pair for a borderline value over that for an extreme: 1 for independent
    series, and less for others. Where ties leave no borderline value, 1/2 stands in.
    """
    at_border, beyond = (one.joint.sum(1) / one.paired.sum(1) for one in (borderline, extreme))
    return np.nan_to_num(at_border / beyond, nan=0.5).clip(max=1)[:, None]


def _rise_from_one_more_year(influence: Floats, counts: PairCounts) -> Floats:
    """The most that a repeat of one year would add to χ, as a share of it, by (row, lag).

    A record that lacks the rare years with many pairs has both a low χ and a small error. So the
    upper limit allows for one more, as Fay and Feuer's (1997) does for a weighted sum of counts.
    The slow twin is ``limits`` in tests/dependence/slow.py.
    """
    return (influence / (1 + shares(counts.paired))).max(1)


def _wilson(chi: Floats, se: Floats, n: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Wilson's limits, at the number of independent trials that would give this error."""
    effective = np.where((se > 0) & (chi < 1), chi * (1 - chi) / se**2, n)
    pull = t**2 / effective
    centre, reach = chi + pull / 2, np.sqrt(pull * chi * (1 - chi) + pull**2 / 4)
    return (centre - reach).clip(min=0) / (1 + pull), ((centre + reach) / (1 + pull)).clip(max=1)
