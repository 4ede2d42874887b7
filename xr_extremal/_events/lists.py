"""A list of each cell's events: when they came, how long they lasted and how high they went."""

from dataclasses import dataclass

import numpy as np

from .._engine.model import Batch, Model, Spec
from .._stats.declustering import in_rows
from .._stats.layout import Results
from .alongside import Alongside
from .definition import EventDefinition


@dataclass(frozen=True)
class EventModel(Model):
    rule: EventDefinition
    by_peak: bool
    width: int
    alongside: Alongside | None = None

    def fit(self, batch: Batch, spec: Spec) -> Results:
        clusters, duration, intensity, found, flag = self.rule.find(batch, spec)
        columns: Results = {
            "start": clusters.start,
            "end": clusters.end,
            "peak_time": clusters.peak_position,
            "peak": clusters.peak,
            "size": clusters.size,
            "duration": duration,
            "excess": clusters.excess,
        }
        if intensity is not None:
            columns |= {
                "max_intensity": intensity.maximum,
                "mean_intensity": intensity.mean,
                "cumulative_intensity": intensity.cumulative,
                "category": intensity.category,
            }
        row, n_rows = clusters.row, len(batch.rows)
        height = clusters.peak if intensity is None else intensity.maximum
        order = np.lexsort((-height, row)) if self.by_peak else np.arange(row.size)
        table = {k: in_rows(row, n_rows, v[order], self.width) for k, v in columns.items()}
        if self.alongside is not None:
            highest, doubts = self.alongside.highest(batch, row, clusters.peak_position)
            by_window = [in_rows(row, n_rows, one[order], self.width) for one in highest]
            table["alongside"], flag = np.stack(by_window, axis=1), flag | doubts
        n_events = np.bincount(row, minlength=n_rows)
        return table | found.results | {"n_events": n_events, "flag": flag}
