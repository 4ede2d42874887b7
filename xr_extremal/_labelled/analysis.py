"""An analysis, from checked arguments to one packed row of numbers per cell."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.flags import CONSTANT, NO_DATA
from .._kernels.jit import Floats
from .._kernels.record import Results, sorted_quantile
from .request import Request
from .tiles import Tile
from .variables import OUTPUTS

MAX_COMBINATIONS = 10_000
MAX_WIDTH = 1_000_000

#: Computes a tile for one value of each list. ``threshold`` and ``theta`` come per row.
Job = Callable[[Tile, dict[str, Any]], Results]


@dataclass(frozen=True)
class Analysis:
    job: Job
    widths: Mapping[str, int]  # per output: the length of its own dimension, or 1
    sweeps: Mapping[str, list[Any]]
    sign: float
    passes: int

    @property
    def n_combinations(self) -> int:
        return math.prod(len(values) for values in self.sweeps.values())

    @property
    def width(self) -> int:
        return self.n_combinations * sum(self.widths.values())

    def __call__(self, tile: Tile) -> Floats:
        """Per row: each output in turn, by combination and then along its own dimension."""
        n = len(tile.rows)
        parts = {name: np.empty((n, self.n_combinations, w)) for name, w in self.widths.items()}
        by_quantile = "threshold_quantile" in (*self.sweeps, *tile.maps)
        ordered = np.sort(tile.rows, axis=1) if by_quantile else tile.rows
        dead = tile.status & (NO_DATA | CONSTANT) > 0
        for i, values in enumerate(itertools.product(*self.sweeps.values())):
            tile.check_running()
            chosen = self._per_row(dict(zip(self.sweeps, values, strict=True)) | tile.maps, ordered)
            results = self.job(tile, chosen)
            if "threshold" in self.widths:
                results["threshold"] = self.sign * (chosen | results)["threshold"] + 0.0
            results["flag"] = np.where(dead, 0, results["flag"]) | tile.status
            for name, part in parts.items():
                part[:, i] = results[name].reshape(n, -1)
                if OUTPUTS[name].dtype is np.float64 and name != "threshold":
                    part[dead, i] = np.nan
        return np.concatenate([part.reshape(n, -1) for part in parts.values()], axis=1)

    def _per_row(self, chosen: dict[str, Any], ordered: Floats) -> dict[str, Any]:
        every = np.ones(len(ordered), np.int64)
        if "block" in chosen:
            chosen["block"] = chosen["block"] * every
        if "theta" in chosen:
            chosen["theta"] = np.where(chosen["theta"] > 0, chosen["theta"], np.nan) * every
        if "threshold" in chosen:
            chosen["threshold"] = self.sign * chosen["threshold"] * every
        elif "threshold_quantile" in chosen:
            q = chosen.pop("threshold_quantile") * every
            q = np.where((q > 0) & (q < 1), q if self.sign > 0 else 1 - q, np.nan)
            chosen["threshold"] = sorted_quantile(ordered, q)
        return chosen


def analysis(request: Request, job: Job, outputs: tuple[str, ...], passes: int = 1) -> Analysis:
    # A list of thresholds is a coordinate, which takes the variable's place.
    names = (name for name in (*outputs, "flag") if name not in request.coords)
    widths = {name: np.size(request.coords.get(OUTPUTS[name].dim or "", 0)) for name in names}
    n = math.prod(len(values) for values in request.sweeps.values())
    if n > MAX_COMBINATIONS or n * sum(widths.values()) > MAX_WIDTH:
        raise ValueError(
            f"The lists give {n:,} combinations and {n * sum(widths.values()):,} numbers per cell; "
            f"the limits are {MAX_COMBINATIONS:,} and {MAX_WIDTH:,}. Use shorter lists."
        )
    return Analysis(job, widths, request.sweeps, request.sign, passes * n)
