"""What can be wrong with the exceedances of a threshold, whatever is then made of them."""

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._stats.exceedances import (
    COMPLETE,
    BridgedGaps,
    InterExceedanceTimes,
    bridge_gaps,
    cut_into_spells,
)
from .._stats.layout import Layout
from .cycles import cycle_flags
from .record import record_flags
from .rule import rule


def flagged_spells(
    rows: Floats, layout: Layout, threshold: Floats, run: Ints, screen: bool = True
) -> InterExceedanceTimes:
    """The spells with their flags. ``screen=False`` leaves out those for seasons and the like."""
    spells = cut_into_spells(rows, layout, threshold)
    flag = threshold_rarely_exceeded(spells) | threshold_mostly_exceeded(spells)
    flag |= most_clusters_touch_breaks(spells, run)
    if screen:
        above, valid = spells.exceedances_by_bin, spells.valid_by_bin
        flag |= record_flags(rows, above, valid, layout, are_scores=False)
        flag |= cycle_flags(rows, layout, threshold)
    return spells._replace(flag=flag)


def bridge_and_flag(
    spells: InterExceedanceTimes, layout: Layout, run: Ints
) -> tuple[InterExceedanceTimes, BridgedGaps]:
    """A gap that is bridged cuts no cluster, so the rule on breaks is asked again."""
    joined, gaps = bridge_gaps(spells, layout, run)
    if gaps.row.size:
        flag = spells.flag & ~Flag.FRAGMENTED | most_clusters_touch_breaks(joined, run)
        joined = joined._replace(flag=flag)
    return joined, gaps


@rule(Flag.FEW_EXCEEDANCES, source="a convention: a count of 10 has an error of about a third")
def threshold_rarely_exceeded(spells: InterExceedanceTimes, *, fewest: int = 10) -> Mask:
    """There are under {fewest} exceedances."""
    return spells.n_exceedances < fewest


@rule(Flag.FEW_EXCEEDANCES, source="a convention, set so that a threshold at the median passes")
def threshold_mostly_exceeded(spells: InterExceedanceTimes, *, share: float = 0.6) -> Mask:
    """Over {share:.0%} of the values exceed the threshold."""
    return spells.rate > share


@rule(Flag.FRAGMENTED, source="a convention; the two ends of any record may cut two clusters")
def most_clusters_touch_breaks(
    spells: InterExceedanceTimes, run: Ints, *, share: float = 0.5, allowed: int = 2
) -> Mask:
    """Over {share:.0%} of the clusters, and over {allowed}, come within a run of a break."""
    if not spells.has_breaks.any():
        return spells.has_breaks
    row = spells.row
    is_short = spells.length < run[row]
    parts_clusters = (spells.kind != COMPLETE) | ~is_short
    # The spell before each cluster, and the one after it.
    before = np.flatnonzero(parts_clusters & spells.ends_at_exceedance)
    after = np.flatnonzero(parts_clusters & spells.starts_at_exceedance)
    n_clusters = np.bincount(row[before], minlength=run.size)
    n_cut = np.bincount(row[before], is_short[before] | is_short[after], run.size)
    return spells.has_breaks & (n_cut > np.maximum(share * n_clusters, allowed))
