"""Do clusters come independently of each other, as a return level from a threshold assumes?

The slow twin is ``dispersion`` in tests/tails/slow_peaks.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.rule import rule
from ..._events import EPISODE_SHARE, find_episodes
from ..._flags import Flag
from ..._stats.layout import Layout
from ..._stats.years import YearlyRecord, Years
from .exposure import sampled_share
from .sample import ExcessSample

_STUDY = 'chosen on the processes of studies/thresholds.py ("routes"), with other random numbers'
_LEAST_THETA = 0.3  # below which clusters count as long; from the same study
_WHOLE_YEAR = 0.9  # of its values; a convention, so that gaps add little to the counts' variance


class YearlyDispersion(NamedTuple):
    """Fisher's index of dispersion. It is 1 for a Poisson process, whatever the seasons."""

    ratio: Floats  # the variance of the numbers of clusters in whole years, over their mean
    df: Floats

    @property
    def pvalue(self) -> Floats:
        return chdtrc(self.df, self.df * self.ratio)


def yearly_dispersion(
    row: Ints, position: Ints, record: YearlyRecord, years: Years
) -> YearlyDispersion:
    whole, n_steps = record.holding(_WHOLE_YEAR), years.year.size
    series, (_, n_series, n_years) = position // n_steps, whole.shape
    cell = (row * n_series + series) * n_years + years.year[position - series * n_steps]
    count = whole * np.bincount(cell, minlength=whole.size).reshape(whole.shape)
    n, total = whole.sum((1, 2)), count.sum((1, 2))
    squares = (count**2).sum((1, 2)) - total**2 / n
    return YearlyDispersion(squares / (n - 1) / (total / n), n - 1.0)


def dependence_of_excesses(sample: ExcessSample, record: YearlyRecord, years: Years) -> Ints:
    """Flag clusters that are too long, or too bunched, for a fit to all excesses."""
    row, position, begins = sample.found.exceedances
    dispersion = yearly_dispersion(row[begins], position[begins], record, years)
    return clusters_too_long(sample.theta.theta) | clusters_come_in_bursts(dispersion)


def dependence_of_peaks(
    sample: ExcessSample, record: YearlyRecord, layout: Layout, years: Years
) -> Ints:
    """Flag peaks that are pieces of fewer storms or seasons, or whose storms run together."""
    found, n_valid = sample.found, sample.n_valid
    dispersion = yearly_dispersion(sample.row, sample.position, record, years)
    flag = peaks_come_in_bursts(dispersion)
    flag |= peaks_follow_closely(sample.row, sample.position, n_valid)
    if found.episodes is not None:
        per_year = _long_episodes_per_year(found.episodes.number, n_valid, record, years)
        flag |= about_one_episode_a_year(per_year) | peaks_crowd(sample, found.episodes.number)
    else:
        # Counting episodes takes a pass over the values, so only rows that it can decide get one.
        undecided = (flag == 0) & few_uneven_episodes.test(dispersion, np.zeros(n_valid.size))
        episodes = np.full(n_valid.size, np.nan)
        if undecided.any():
            episodes[undecided] = find_episodes(found.rows[undecided], layout).number
        per_year = _long_episodes_per_year(episodes, n_valid, record, years)
    return flag | few_uneven_episodes(dispersion, per_year)


def _long_episodes_per_year(
    episodes: Floats, n_valid: Ints, record: YearlyRecord, years: Years
) -> Floats:
    """In a year of unbroken data. NaN if they are few only because the time step is long."""
    are_long = episodes < _LEAST_THETA * EPISODE_SHARE * n_valid
    values_a_year = years.typical.sum() * sampled_share(record, years)
    return np.where(are_long, episodes * values_a_year / n_valid, np.nan)


@rule(Flag.DEPENDENT_PEAKS, source=_STUDY)
def clusters_too_long(theta: Floats, *, least: float = _LEAST_THETA) -> Mask:
    """All excesses were fitted, and θ is below {least}."""
    return theta < least


@rule(Flag.DEPENDENT_PEAKS, source=_STUDY)
def clusters_come_in_bursts(
    dispersion: YearlyDispersion, *, most: float = 2.5, significance: float = 0.005
) -> Mask:
    """All excesses were fitted, and the variance of the yearly numbers of clusters is over {most}
    times their mean, and significant at {significance:.1%}.

    That is more than peaks may have, since the errors of this fit allow for some of it.
    """
    return (dispersion.ratio > most) & (dispersion.pvalue < significance)


@rule(Flag.DEPENDENT_PEAKS, source=_STUDY)
def peaks_come_in_bursts(
    dispersion: YearlyDispersion, *, most: float = 1.5, significance: float = 0.005
) -> Mask:
    """The variance of the yearly numbers of peaks is over {most} times their mean, and significant
    at {significance:.1%}.
    """
    return (dispersion.ratio > most) & (dispersion.pvalue < significance)


@rule(Flag.DEPENDENT_PEAKS, source=_STUDY)
def peaks_follow_closely(
    row: Ints,
    position: Ints,
    n_valid: Ints,
    *,
    soon: float = 0.02,
    many: float = 0.25,
    fewest: int = 20,
) -> Mask:
    """Of {fewest} or more waits between peaks, over {many:.0%} are under {soon:.0%} of their mean.

    No season could explain that. Unlike the yearly counts, it shows a run that is too short in a
    record of a few years.
    """
    within = np.diff(row) == 0
    row, wait = row[1:][within], np.diff(position)[within]
    n = np.bincount(row, minlength=n_valid.size)
    n_soon = np.bincount(row[wait < (soon * n_valid / n)[row]], minlength=n_valid.size)
    return (n_soon > many * n) & (n >= fewest)


@rule(Flag.DEPENDENT_PEAKS, source=_STUDY)
def few_uneven_episodes(
    dispersion: YearlyDispersion,
    per_year: Floats,
    *,
    few: float = 5.0,
    most: float = 1.45,
    years: int = 10,
) -> Mask:
    """A year holds under {few:g} long episodes, and in {years} years or more the variance of the
    yearly numbers of peaks is over {most} times their mean.

    Where episodes are few and long, this weaker sign of bursts suffices.
    """
    return (per_year < few) & (dispersion.ratio > most) & (dispersion.df + 1 >= years)


@rule(Flag.DEPENDENT_PEAKS, source=_STUDY)
def about_one_episode_a_year(per_year: Floats, *, least: float = 2.3) -> Mask:
    """The run or the threshold was chosen, and a year holds under {least} long episodes."""
    return per_year < least


@rule(Flag.DEPENDENT_PEAKS, source=_STUDY)
def peaks_crowd(
    sample: ExcessSample, episodes: Floats, *, per_episode: float = 0.7, of_time: float = 0.17
) -> Mask:
    """The run or the threshold was chosen, there are over {per_episode} peaks for each episode, and
    the clusters with their runs fill over {of_time:.0%} of the time.
    """
    assert sample.time_in_clusters is not None
    n_peaks = np.bincount(sample.row, minlength=episodes.size)
    filled = (sample.time_in_clusters + n_peaks * sample.found.run) / sample.n_valid
    return (n_peaks > per_episode * episodes) & (filled > of_time)
