"""The rule that finds clusters: a threshold and a run, each given or chosen for every cell."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._diagnostics.exceedances import bridge_and_flag, flagged_spells
from .._diagnostics.rule import rule
from .._engine.model import Batch, Spec
from .._engine.sampling import PEAKS_PER_YEAR, RUN, thresholded
from .._flags import Flag
from .._index import theta_from_times
from .._stats.exceedances import (
    BridgedGaps,
    Exceedances,
    InterExceedanceTimes,
    bridged_times,
    cut_into_spells,
)
from .._stats.layout import Layout, Results
from .._stats.quantiles import row_quantile
from .._stats.years import YearlyRecord, Years, yearly_record
from .._time.calendars import DAY
from .peak_threshold import separating_run, threshold_leaving

#: The share of values from which the run is chosen. It is a convention: fewer would leave θ, and
#: so the run, unsteady.
EPISODE_SHARE = 0.05
LONGEST_RUN = 30 * DAY  # a convention: a longer run would join the whole stormy season


class Episodes(NamedTuple):
    """What θ says of each row's clusters above a moderate level."""

    level: Floats
    number: Floats
    run: Ints


def find_episodes(rows: Floats, layout: Layout) -> Episodes:
    level = row_quantile(rows, np.full(len(rows), 1 - EPISODE_SHARE))
    spells = cut_into_spells(rows, layout, level)
    times, first = bridged_times(spells)
    theta = theta_from_times(times, first)
    # Ties, as of dry days, leave fewer exceedances, but no fewer episodes for their number.
    number = theta * EPISODE_SHARE * spells.n_valid
    return Episodes(level, number, separating_run(times, first, theta))


class Declustered(NamedTuple):
    rows: Floats  # less the threshold, if that varies in time
    threshold: Floats
    run: Ints
    spells: InterExceedanceTimes  # in which gaps that are shorter than the run count as calm
    exceedances: Exceedances
    gaps: BridgedGaps  # those short ones
    episodes: Episodes | None  # if the rule needed them
    peak_counts: "_PeakCounts | None" = None  # if the threshold was chosen

    @property
    def surplus_flag(self) -> Ints | int:
        """For lists and counts. A fit is none the worse for more peaks than were asked for."""
        return 0 if self.peak_counts is None else ties_add_peaks(self.peak_counts)

    @property
    def results(self) -> Results:
        n = self.spells.n_exceedances
        return {"threshold": self.threshold, "run_length": self.run, "n_exceedances": n}


@dataclass(frozen=True)
class ClusterDefinition:
    longest_run: int | None = None  # in steps, if the run is chosen
    years: Years | None = None  # if the threshold is chosen

    def find(
        self, batch: Batch, spec: Spec, screen: bool = True, record: YearlyRecord | None = None
    ) -> Declustered:
        """Pass the rows' ``record`` if it is at hand."""
        (rows, threshold), layout = thresholded(batch, spec), batch.layout
        chooses = self.longest_run is not None or self.years is not None
        episodes, run = find_episodes(rows, layout) if chooses else None, spec[RUN]
        if episodes is not None and self.longest_run is not None:
            run = np.minimum(episodes.run, self.longest_run)
        choice = None
        if episodes is not None and self.years is not None:
            n_years = (record or yearly_record(rows, self.years)).n_years
            wanted = np.maximum(np.floor(spec[PEAKS_PER_YEAR] * n_years + 0.5), 1)
            threshold, reached = threshold_leaving(rows, layout, run, wanted, episodes.level)
            choice = _PeakCounts(wanted, reached)

        spells = flagged_spells(rows, layout, threshold, run, screen)
        spells, gaps = bridge_and_flag(spells, layout, run)
        if choice is not None:
            n = spells.n_exceedances
            flag = too_few_values_for_peaks(choice, n) | too_few_clusters_for_peaks(choice, n)
            spells = spells._replace(flag=spells.flag | flag)
        exceedances = spells.exceedances(run)
        return Declustered(rows, threshold, run, spells, exceedances, gaps, episodes, choice)


class _PeakCounts(NamedTuple):
    wanted: Floats
    reached: Ints


@rule(Flag.FEW_EXCEEDANCES, source="the number of peaks that the call asks for")
def too_few_values_for_peaks(peaks: _PeakCounts, n_exceedances: Ints) -> Mask:
    """The threshold with the most clusters has fewer exceedances than the peaks asked for."""
    return (peaks.reached < peaks.wanted) & (n_exceedances < peaks.wanted)


@rule(Flag.HEAVY_TIES, source="a convention: five peaks a year where four were asked for")
def ties_add_peaks(peaks: _PeakCounts, *, times: float = 1.25) -> Mask:
    """Tied values, which pass a threshold together, give over {times} times the peaks asked for."""
    return peaks.reached > times * peaks.wanted


@rule(Flag.DEPENDENT_PEAKS, source="the number of peaks that the call asks for")
def too_few_clusters_for_peaks(peaks: _PeakCounts, n_exceedances: Ints) -> Mask:
    """There are enough exceedances, but no threshold parts them into the peaks asked for."""
    return (peaks.reached < peaks.wanted) & (n_exceedances >= peaks.wanted)
