"""Do separate events come in families? Pairs of close events, against those of the seasons."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._engine.model import Batch, Model, Spec
from .._events import ClusterDefinition
from .._stats.layout import Results
from .inference import Pairing, pair_up, untreated_flags
from .pairs import LagSets
from .permutation import Excess
from .replicates import YearCuts, shares

_ESTIMATES = ("ripley_k", "ratio", "ratio_lower", "ratio_upper", "pvalue")


@dataclass(frozen=True)
class BunchingModel(Model):
    windows: Ints
    years: YearCuts
    level: float

    def fit(self, batch: Batch, spec: Spec) -> Results:
        found = ClusterDefinition().find(batch, spec, screen=False)
        row, position, begins_cluster = found.exceedances
        begins, valid = np.zeros(batch.rows.shape, bool), found.rows == found.rows
        begins[row[begins_cluster], position[begins_cluster]] = True

        shape = (len(begins), self.windows.size)
        results: Results = {name: np.full(shape, np.nan) for name in _ESTIMATES}
        results["flag"] = np.zeros(shape, np.int64)
        for run in np.unique(found.run).tolist():
            rows = found.run == run
            for name, values in self._close_pairs(begins[rows], valid[rows], run).items():
                results[name][rows] = values
        results["flag"] |= found.spells.flag[:, None]
        results["flag"] |= untreated_flags(found.rows, found.threshold, batch.layout, self.years)
        dispersions = [
            _dispersion(begins, valid, self.years.step, w) for w in self.windows.tolist()
        ]
        return results | {
            "dispersion": np.column_stack(dispersions),
            "n_events": np.bincount(row[begins_cluster], minlength=len(begins)),
            "threshold": found.threshold,
        }

    def _close_pairs(self, begins: Mask, valid: Mask, run: int) -> Results:
        """No two events begin within a run of each other, so those lags do not count."""
        rising = np.sort(self.windows)
        table = self.years.table(begins, valid, int(rising[-1]))
        pairing = pair_up(table, table, LagSets.up_to(rising, run + 1))
        pairs, expected = pairing.forwards.joint.sum(1), pairing.forwards.expected.sum(1)
        expected = np.where(expected > 0, expected, np.nan)
        n_events = table.n_extreme.sum(1, keepdims=True)

        excess = _excess_of_pairs(pairing, rising - run, run)
        lower, upper = _limits_of_count(pairing, table.n_valid, self.level)
        results: Results = {
            "ripley_k": 2 * pairs / n_events,
            "ratio": pairs / expected,
            "ratio_lower": lower / expected,
            "ratio_upper": upper / expected,
            "pvalue": excess.pvalue,
            "flag": pairing.flags(excess, self.years),
        }
        as_given = np.searchsorted(rising, self.windows)
        return {name: values[:, as_given] for name, values in results.items()}


def _excess_of_pairs(pairing: Pairing, n_lags: Ints, run: int) -> Excess:
    """The moments are those of independent values, whose events begin at the rate p.

    Their autocovariance is p at lag 0, less p² within a run. The variance of the pairs is the sum
    of its products over all couples of lags. Three close events make three pairs, which skews them.
    Shuffling years would take the variance from the very bunches that are tested, and lose power.
    """
    pairs, expected = pairing.forwards.joint.sum(1), pairing.forwards.expected.sum(1)
    p = expected / pairing.forwards.paired.sum(1)
    # The share of the window's lags that have another of them k steps away.
    k = np.abs(np.arange(-2 * run, 2 * run + 1))[:, None]
    overlap = np.maximum(1 - k / n_lags, 0)
    evenness = (
        1 - 2 * p * (overlap * (k <= run)).sum(0) + p**2 * (overlap * (2 * run + 1 - k)).sum(0)
    )
    # The expected number is itself an estimate, from the other years.
    variance = expected * evenness * pairing.n_years / (pairing.n_years - 1)
    return Excess(pairs - expected, variance, variance * (1 + 3 * n_lags * p))


def _limits_of_count(pairing: Pairing, n_valid: Ints, level: float) -> tuple[Floats, Floats]:
    """Score limits of a Poisson count, whose variance is scaled to give the ratio's own error.

    A year adds to the expected pairs twice: with the earlier event, and with the later.
    """
    forwards, backwards = pairing.forwards, pairing.backwards
    influence = shares(forwards.joint) + shares(n_valid)[..., None]
    influence -= shares(forwards.expected) + shares(backwards.expected)
    pairs = forwards.joint.sum(1)
    variance, t = pairing.jackknife(influence, level)
    pull = t**2 * np.where(pairs > 0, pairs * variance, 1)
    reach = np.sqrt(pull * pairs + pull**2 / 4)
    return (pairs + pull / 2 - reach).clip(min=0), pairs + pull / 2 + reach


def _dispersion(begins: Mask, valid: Mask, step: Ints, window: int) -> Floats:
    """The variance over the mean of the counts in whole, disjoint windows from the first step.

    With gaps it is Pearson's χ² per degree of freedom, as each window expects its own count.
    """
    whole = step[step < (step[-1] + 1) // window * window]
    starts = np.flatnonzero(np.diff(whole // window, prepend=-1))

    def by_window(marks: Mask) -> Ints:
        series = marks.reshape(len(marks), -1, step.size)[..., : whole.size]
        return np.add.reduceat(series, starts, axis=2, dtype=np.int32).reshape(len(marks), -1)

    counts, n_valid = by_window(begins), by_window(valid)
    expected = counts.sum(1, keepdims=True) * shares(n_valid)
    chi_squared = np.where(n_valid > 0, (counts - expected) ** 2 / expected, 0).sum(1)
    df = (n_valid > 0).sum(1) - 1
    return np.where(df > 0, chi_squared / df, np.nan)
