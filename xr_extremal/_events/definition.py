"""What counts as an event, for ``events`` and ``clusters`` alike."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Ints, Mask
from .._diagnostics.rule import rule
from .._engine.arguments import level_argument
from .._engine.model import Batch, Spec
from .._engine.outputs import DataUnits, Output
from .._engine.sampling import THRESHOLD
from .._engine.situation import Line
from .._flags import Flag
from .._stats.declustering import Clusters, Intensities, intensities, keep_then_join, list_clusters
from .._stats.exceedances import Exceedances, step_numbers
from .._stats.own_steps import steps_filled
from .advice import EVENT_ADVICE
from .gaps import gaps_change_events
from .peaks import ClusterDefinition, Declustered

RELATIVE_TO = level_argument("relative_to", Output("level of zero intensity", DataUnits.LEVEL))


class Events(NamedTuple):
    """Those of all rows, in order."""

    clusters: Clusters
    duration: Ints
    intensity: Intensities | None
    found: Declustered  # the threshold, and all exceedances
    flag: Ints  # for each row


@dataclass(frozen=True)
class EventDefinition:
    clusters: ClusterDefinition
    min_duration: int
    join: int
    has_intensities: bool
    step: float | None  # of the time axis, in seconds

    @property
    def keeps_clusters(self) -> bool:
        """Whether the events are just the clusters."""
        return self.min_duration == 1 and self.join == 0

    @property
    def advice(self) -> dict[Flag, Line]:
        return EVENT_ADVICE

    def find(self, batch: Batch, spec: Spec, cuts: Ints | None = None) -> Events:
        """No event reaches across the positions in ``cuts``."""
        found = self.clusters.find(batch, spec, screen=False)
        row, position, _ = exceedances = self._keep_and_join(found.exceedances, batch, cuts)
        excess = found.rows[row, position] - found.threshold[row]
        clusters = list_clusters(exceedances, batch.rows[row, position], excess)
        start, end = (step_numbers(batch.layout, at) for at in (clusters.start, clusters.end))

        intensity = None
        if self.has_intensities:
            threshold = spec[THRESHOLD] if spec[THRESHOLD].ndim == 2 else found.threshold
            levels = (
                np.broadcast_to(one, batch.rows.shape) if one.ndim == 2 else one
                for one in (threshold, spec[RELATIVE_TO])
            )
            intensity = intensities(clusters, batch.rows, *levels)
            at = intensity.peak_position
            clusters = clusters._replace(peak_position=at, peak=batch.rows[clusters.row, at])
        flag = self._flag(found) | gaps_change_events(batch, found, self.min_duration, self.join)
        return Events(clusters, end - start + 1, intensity, found, flag)

    def _keep_and_join(self, found: Exceedances, batch: Batch, cuts: Ints | None) -> Exceedances:
        if cuts is None and self.keeps_clusters:
            return found
        part = found.row
        if cuts is not None:
            part = part * (cuts.size + 1) + np.searchsorted(cuts, found.position, "right")
        step, filled = step_numbers(batch.layout, found.position), self._filled(found, batch)
        return keep_then_join(found, step, part, self.min_duration, self.join, filled)

    def _filled(self, found: Exceedances, batch: Batch) -> Ints:
        """The steps of the axis that each exceedance stands for: six for an hour on ten minutes."""
        filled = np.ones(found.row.size, np.int64)
        if self.step is None or self.keeps_clusters:
            return filled
        valid = batch.rows == batch.rows
        may_skip = ~valid.all(1) | (batch.layout.edges.size > 2)
        bounds = np.searchsorted(found.row, np.arange(len(valid) + 1))
        for row in np.flatnonzero(may_skip & (np.diff(bounds) > 0)):
            at, own = np.flatnonzero(valid[row]), slice(bounds[row], bounds[row + 1])
            of_values = steps_filled(step_numbers(batch.layout, at), self.step)
            filled[own] = of_values[np.searchsorted(at, found.position[own])]
        return filled

    def _flag(self, found: Declustered) -> Ints:
        """A short list is a fine answer, so only a threshold among common values is doubtful."""
        flag = found.spells.flag
        if self.clusters.years is not None:
            return flag | found.surplus_flag
        confirmed = flag & events_are_common(found, self.has_intensities)
        return flag & ~Flag.FEW_EXCEEDANCES | confirmed


@rule(
    Flag.FEW_EXCEEDANCES,
    source="conventions: one hot year can spend most of its days above a climatology, while the "
    "wrong tail of a 90th percentile gives 90%",
)
def events_are_common(
    found: Declustered,
    has_intensities: bool,
    *,
    share: float = 0.5,
    share_with_intensities: float = 0.8,
    fewest_dry_steps: int = 10,
) -> Mask:
    """A list of events keeps the flags on its number of exceedances only if these are over
    {share:.0%} of the values ({share_with_intensities:.0%} with intensities), and no dry spells.

    Most days are dry, yet 1 mm is an extreme threshold: it lies within one standard deviation of
    the bound of rain.
    """
    common = found.spells.rate > (share_with_intensities if has_intensities else share)
    rows = found.rows[common]
    near_bound = np.nanmax(rows, axis=1) - found.threshold[common] < np.nanstd(rows, axis=1)
    are_dry_spells = near_bound & (found.spells.n_exceedances[common] >= fewest_dry_steps)
    common[common] = ~are_dry_spells
    return common
