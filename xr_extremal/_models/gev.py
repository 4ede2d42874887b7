"""A GEV for block maxima, with return levels."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._core.call import Call
from .._core.model import Batch, Model, Plan, Spec
from .._core.outputs import DataUnits, Output, with_se
from .._kernels.samples.blocks import BlockSpec, blocks_like
from .._kernels.samples.layout import Results
from .._kernels.samples.maxima import Maxima, block_maxima
from .._kernels.samples.years import Years, year_maxima, yearly_record
from .._kernels.tails.gev_fit import GevFit, fit_gev
from .._kernels.tails.levels import estimate_levels
from .._kernels.tails.parameters import ANCHOR, LOG_SCALE, SHAPE
from .._kernels.theta.semiparametric import block_flags
from .._kernels.theta.tuning import block_tuning
from .._kernels.util.jit import Floats, Ints
from .._time.durations import first_month
from .._time.sampling import year_table
from .._types import Boolean, Numbers, Real
from .levels import RETURN_LEVELS, SHAPE_SIGN, read_return_periods
from .sampling import N_BLOCKS, BlockArguments, read_block, read_fixed_theta, read_max_missing
from .theta import GivenTheta, ThetaModel

_PARAMETERS = {
    **with_se("loc", Output("GEV location", DataUnits.LEVEL)),
    **with_se("scale", Output("GEV scale", DataUnits.SPREAD)),
    **with_se("shape", Output("GEV shape", attrs=SHAPE_SIGN)),
    "log_likelihood": Output("GEV log-likelihood"),
    **N_BLOCKS,
}
_MARGINAL = {
    **with_se("marginal_loc", Output("GEV location for single values", DataUnits.LEVEL)),
    **with_se("marginal_scale", Output("GEV scale for single values", DataUnits.SPREAD)),
}


@dataclass(frozen=True, kw_only=True)
class GevArguments(BlockArguments):
    return_periods: Numbers | None = None
    marginal: Boolean | None = None
    theta: Real | xr.DataArray | None = None
    level: Real | None = None


@dataclass(frozen=True)
class GevModel(Model):
    blocks: BlockSpec
    calendar_years: bool
    years: Years | None
    yearly_rates: Floats | None  # -log(1 - 1 / T)
    confidence: float | None  # None finds no limits
    marginal: ThetaModel | GivenTheta | None

    def maxima(self, batch: Batch, spec: Spec) -> tuple[Maxima, Floats, Ints]:
        """The block maxima, the number of blocks in a year where that is needed, and flags."""
        n_rows, blocks = len(batch.rows), self.blocks._replace(length=spec.block)
        if self.years is None:
            maxima = block_maxima(batch.rows, batch.layout, blocks)
            return maxima, np.full(n_rows, np.nan), np.zeros(n_rows, np.int64)
        record = yearly_record(batch.rows, self.years)
        if self.calendar_years:
            maxima = year_maxima(record, self.years, blocks.max_missing)
            return maxima, np.ones(n_rows), record.fragmented(1 - blocks.max_missing)
        maxima = block_maxima(batch.rows, batch.layout, blocks)
        return maxima, record.per_year / maxima.mean_size, record.fragmented(0.5)

    def fit(self, batch: Batch, spec: Spec) -> Results:
        maxima, per_year, flag = self.maxima(batch, spec)
        fit = fit_gev(maxima)
        results, flag = _parameters(fit), flag | fit.flag
        if self.yearly_rates is not None:
            variates = -np.log(self.yearly_rates / per_year[:, None])
            levels = estimate_levels(fit, variates, self.confidence)
            results, flag = results | levels.named("return_level"), flag | levels.flag
        if self.marginal is not None:
            theta = next(self.marginal.estimate_each(batch, [spec]))
            results |= _single_values(fit.with_theta(theta.known), maxima.mean_size)
            flag = flag | theta.results["flag"]
        elif not self.calendar_years:
            blocks = self.blocks._replace(length=spec.block)
            flag = flag | block_flags(batch.rows, batch.layout, blocks)
        return results | {"flag": flag}


def _parameters(fit: GevFit) -> Results:
    return {
        "loc": fit.loc,
        "loc_se": fit.unit * fit.se(ANCHOR),
        "scale": fit.scale,
        "scale_se": fit.scale * fit.se(LOG_SCALE),
        "shape": fit.shape,
        "shape_se": fit.se(SHAPE),
        "log_likelihood": fit.log_likelihood,
        "n_blocks": fit.n_blocks,
    }


def _single_values(fit: GevFit, block: Floats) -> Results:
    """Location and scale of G to the power 1 / (bθ)."""
    variates = -np.log(block)[:, None]
    loc, y, c = estimate_levels(fit, variates, None), fit.reduced(variates)[:, 0], fit.covariance
    scale = fit.scale * np.exp(fit.shape * y)
    variance = c[:, LOG_SCALE, LOG_SCALE] + y * (
        2 * c[:, LOG_SCALE, SHAPE] + y * c[:, SHAPE, SHAPE]
    )
    return {
        "marginal_loc": loc.value,
        "marginal_loc_se": loc.se,
        "marginal_scale": scale,
        "marginal_scale_se": scale * np.sqrt(variance + fit.shape**2 * fit.theta.log_variance),
    }


def plan_gev(call: Call, arguments: GevArguments) -> Plan:
    call.read_tail()
    sliding = call.choose("method", arguments.method, "disjoint", "sliding") == "sliding"
    call.notes += call.axis.notes
    month, years = first_month(arguments.block), None
    if month is None:
        read_block(call, arguments.block)
    else:
        _check_calendar_years(call, arguments, sliding)
        years = year_table(call.axis, month)
    max_missing = read_max_missing(call, arguments.max_missing, 0.0 if month is None else 0.1)
    blocks, outputs = blocks_like(sliding, max_missing), _PARAMETERS

    rates, confidence = None, None
    if arguments.return_periods is not None:
        rates = read_return_periods(call, arguments.return_periods)
        years, outputs = years or year_table(call.axis), outputs | RETURN_LEVELS
        confidence = None if sliding else call.confidence(arguments.level)
    marginal: ThetaModel | GivenTheta | None = None
    if call.switch("marginal", arguments.marginal, False):
        outputs = outputs | _MARGINAL
        marginal = ThetaModel("northrop", block_tuning(blocks, "influence"))
        if arguments.theta is not None:
            read_fixed_theta(call, arguments.theta)
            marginal = GivenTheta(blocks)
    call.refuse_unused(
        "this GEV fit (level needs return_periods and disjoint blocks; theta needs marginal=True)"
    )
    confidence = None if call.only else confidence
    model = GevModel(blocks, month is not None, years, rates, confidence, marginal)
    passes = 1 if confidence is None or rates is None else 4 * rates.size
    return Plan(model, outputs, passes * (1 + 20 * sliding))


def _check_calendar_years(call: Call, arguments: GevArguments, sliding: bool) -> None:
    axis = call.axis
    block = call.take("block", arguments.block, None, lambda _, value: str(value))
    if axis.dates is None:
        raise ValueError(
            f"block={block!r} means calendar years, but {axis.dim!r} has no time coordinate "
            "with dates. Assign one, or give block as a number of steps."
        )
    if sliding or arguments.marginal:
        raise ValueError(
            'method="sliding" and marginal=True do not apply to calendar years. Give block as '
            'a number of steps or a duration such as "365D".'
        )
    if axis.dates.month[-1] - axis.dates.month[0] < 11:
        raise ValueError(f"block={block!r} is longer than the record, which is under a year.")
