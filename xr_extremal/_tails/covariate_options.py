"""The options of a fit with covariates."""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import one_or_more
from .._engine.arguments import FDR, Argument, one_of
from .._engine.call import Call
from .._engine.covariates import (
    AT,
    CovariateSeries,
    CovariateValues,
    at_valid_time,
    read_at,
    read_covariates,
)
from .._engine.coverage import Unused
from .._engine.fields import SLOT, Field
from .._engine.options import Options
from .._likelihood.link import Link
from .._likelihood.parameters import LOCATION, LOG_SCALE
from .options import TailArguments
from .regression import Regression

_TARGETS = {"loc": LOCATION, "scale": LOG_SCALE, "proportional": LOG_SCALE}
VARY = Argument("vary", one_of(*_TARGETS), "loc")
# Climate indices come as text files, in which these stand for missing values.
_FILL_CODES = np.array([9.9, 9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999])
_LEAST_HUGE_FILL = 1e20


@dataclass(frozen=True, kw_only=True)
class CovariateOptions(Options):
    covariates: CovariateSeries
    vary: str  # one or two words
    time_covariate: str | None = None
    at: CovariateValues | None = None  # attribution has two climates of its own
    fdr: float | None

    def regression(self, at: CovariateValues) -> Regression:
        vary, n = self.vary.split(), len(self.covariates.named)
        link = Link(np.repeat([_TARGETS[name] for name in vary], n), vary == ["proportional"])
        column = np.tile(np.arange(n), len(vary))
        return Regression(self.covariates.is_time, column, link, at.climates, at.dims)

    def asked_at(self, climate: CovariateValues, call: Call) -> "CovariateOptions":
        """Along a lead time, a calendar year means that time is the date that is forecast."""
        if not climate.by_valid_time:
            return self
        covariates = at_valid_time(self.covariates, climate.by_valid_time, call)
        return replace(self, covariates=covariates, time_covariate="start plus lead time")


def read_covariate_options(
    given: TailArguments,
    call: Call,
    first_month: int = 0,
    unused: Unused | None = None,
    choices: tuple[str, ...] = (*_TARGETS,),
) -> CovariateOptions:
    """All but the climate."""
    covariates = read_covariates(given.covariates, call, first_month, unused)
    vary = VARY.default if given.vary is None else given.vary
    targets = sorted(one_or_more(VARY.name, vary, one_of(*choices)))
    if "proportional" in targets and len(targets) > 1:
        raise ValueError(
            'vary="proportional" moves both the location and the scale, so it stands alone.'
        )
    return CovariateOptions(
        covariates=covariates,
        vary=" ".join(targets),
        fdr=None if call.only else FDR.read(given.fdr),
        notes=tuple(filter(None, map(_fill_value_note, covariates.arrays))),
    )


def with_climate(options: CovariateOptions, at: object, call: Call) -> CovariateOptions:
    climate = read_at(AT.name, at, options.covariates, call)
    return replace(options.asked_at(climate, call), at=climate)


def _fill_value_note(field: Field) -> str | None:
    """One such value flattens the slope. A code counts if it lies far from all other values."""
    if field.values.chunks or field.values.ndim > 2:
        return None
    used = np.zeros(field.values.sizes[SLOT], bool)
    used[field.slot_of_step] = True
    values = field.values.isel({SLOT: used}).values.astype(np.float64)
    values = values[np.isfinite(values)]
    size = np.abs(values)
    coded = np.isin(size.astype(np.float32), _FILL_CODES.astype(np.float32))
    coded |= size >= _LEAST_HUGE_FILL
    if not coded.any() or coded.all():
        return None
    low, high = values[~coded].min(), values[~coded].max()
    fills = values[coded & (np.maximum(low - values, values - high) > high - low)]
    if high == low or not fills.size:
        return None
    return (
        f"The covariate {field.name!r} holds {fills[0]:g}, which looks like a code for a missing "
        f"value, as the rest lies from {low:.4g} to {high:.4g}. It was fitted as a number. Replace "
        "it, or leave those times out of the record."
    )
