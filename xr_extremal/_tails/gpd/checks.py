"""Where return levels from a threshold cannot be trusted: see docs/methods/thresholds.md."""

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._engine.model import Batch
from ..._events.peaks import EPISODE_SHARE, find_episodes
from ..._stats.years import YearlyRecord, Years
from .dependence import come_in_bursts, follow_closely, yearly_dispersion
from .sample import Fitted

_LEAST_THETA = 0.3
# Yearly counts of clusters: variance over mean. The fit to all excesses allows for some of it.
_BURSTY_EXCESSES, _BURSTY_PEAKS, _BURSTY_EPISODES = 2.5, 1.5, 1.45
_FEW_EPISODES, _ABOUT_ONE_EPISODE = 5.0, 2.3  # in a year
_MOST_EPISODES, _CROWDED = 0.7, 0.17  # peaks per episode; the share of time that clusters take
_FEWEST_YEARS = 10
_MANY_CLUSTERS = 8.5  # in a year
_SHARPLY_BOUNDED = 4.0  # standard errors of the shape
_RARE = 5.0  # times that the record would pass a level


def excesses_depend(fitted: Fitted, record: YearlyRecord, years: Years) -> Mask:
    """Whether the clusters are too long, or too bunched, for a fit to all excesses."""
    row, position, begins = fitted.found.exceedances
    dispersion, df = yearly_dispersion(row[begins], position[begins], record, years)
    return (fitted.theta.theta < _LEAST_THETA) | come_in_bursts(dispersion, df, _BURSTY_EXCESSES)


def peaks_depend(batch: Batch, fitted: Fitted, record: YearlyRecord, years: Years) -> Mask:
    """Whether the peaks are pieces of fewer storms or seasons, or the storms run together."""
    found, n_valid = fitted.found, fitted.found.spells.n_valid
    dispersion, df = yearly_dispersion(fitted.row, fitted.position, record, years)
    dependent = come_in_bursts(dispersion, df, _BURSTY_PEAKS)
    dependent |= follow_closely(fitted.row, fitted.position, n_valid)

    # Where episodes are few and long, a weaker sign suffices. Only such rows need theirs counted.
    suspect = (dispersion > _BURSTY_EPISODES) & (df + 1 >= _FEWEST_YEARS) & ~dependent
    if found.episodes is None:
        episodes = np.full(n_valid.size, np.nan)
        if suspect.any():
            episodes[suspect] = find_episodes(found.rows[suspect], batch.layout).number
    else:
        episodes = found.episodes.number
        taken = (fitted.time_in_clusters + fitted.fit.size * found.run) / n_valid
        dependent |= (fitted.fit.size > _MOST_EPISODES * episodes) & (taken > _CROWDED)
    per_year = _long_episodes_per_year(episodes, n_valid, years)
    return dependent | (suspect & (per_year < _FEW_EPISODES)) | (per_year < _ABOUT_ONE_EPISODE)


def bounded_by_the_bulk(fitted: Fitted, n_years: Floats, rates: Floats) -> Mask:
    """Whether each (row, level) at these yearly rates rests on a bound that common storms set.

    The shape of a light tail rises with the level. Above a low threshold it is therefore too
    negative for rare levels, and the many excesses make the limits too narrow to allow for that.
    """
    fit, clusters = fitted.fit, fitted.found.spells.n_exceedances * fitted.theta.theta
    bounded = (fit.shape < -_SHARPLY_BOUNDED * fitted.shape_se) & (fitted.shape_se > 0)
    doubtful = bounded & (clusters > _MANY_CLUSTERS * n_years) & (fit.prior.precision == 0)
    return doubtful[:, None] & (rates * n_years[:, None] < _RARE)


def _long_episodes_per_year(episodes: Floats, n_valid: Ints, years: Years) -> Floats:
    """In a year of unbroken data. NaN if they are few only because the time step is long."""
    are_long = episodes < _LEAST_THETA * EPISODE_SHARE * n_valid
    return np.where(are_long, episodes * years.typical.sum() / n_valid, np.nan)
