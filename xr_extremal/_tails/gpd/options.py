"""The options of ``gpd``, and the plan that they make."""

from dataclasses import dataclass, replace
from typing import Literal

from ..._engine.arguments import LEVEL, switch
from ..._engine.call import Call
from ..._engine.model import Plan
from ..._engine.options import Options, SeriesOptions, refuse_unused, series_options
from ..._engine.outputs import DataUnits, Output, Outputs, count, with_se
from ..._engine.sampling import (
    CENSORED,
    N_EXCEEDANCES,
    THRESHOLD_OUTPUT,
    ThresholdArguments,
    ThresholdOptions,
)
from ..._engine.settings import Values
from ..._engine.significance import with_significance
from ..._events import ClusterOptions, read_cluster_options
from ..._index import block_tuning
from ..._stats.blocks import blocks_like
from ..._time.sampling import year_table
from ..._types import Boolean, Censored, Numbers
from ..covariate_options import CovariateOptions, read_covariate_options, with_climate
from ..options import (
    ShapeOptions,
    TailArguments,
    YearlyOptions,
    exceedance_probabilities,
    read_quantiles,
    read_shape,
    read_yearly_options,
)
from ..questions import QUANTILES, SHAPE_SIGN
from ..regression import Regression
from .advice import GPD_ADVICE
from .model import GpdModel
from .sample import ExcessSettings

_PARAMETERS = {
    **with_se("scale", Output("generalized Pareto scale", DataUnits.SPREAD)),
    **with_se("shape", Output("generalized Pareto shape", attrs=SHAPE_SIGN)),
    **with_se("rate", Output("number of fitted excesses per value")),
    **with_se("theta", Output("extremal index")),
    "log_likelihood": Output("generalized Pareto log-likelihood"),
    **THRESHOLD_OUTPUT,
    **N_EXCEEDANCES,
}
_IN_EVERY_CLIMATE = _PARAMETERS.keys() - {"threshold", "scale", "scale_se"} | {"run_length"}
_PER_UNIT = {"comment": 'per unit of the covariate, or per decade for "time"'}
_SLOPE = Output("slope of the threshold", DataUnits.SHIFT, dims=("covariate",), attrs=_PER_UNIT)
_LOG_SLOPE = replace(_SLOPE, long_name="slope of the log of the threshold and scale", units="1")
_N_PEAKS = {"n_peaks": count("number of peaks that were fitted")}
_PER_YEAR = {"values_per_year": Output("number of values in the sampled part of a year")}
_TEST = {"pvalue": Output("p-value of the test that the threshold follows no covariate")}


_BYTES_PER_COVARIATE = 12  # besides the engine's copies, as a test of the peak checks

DECLUSTER = switch("decluster", False)


@dataclass(frozen=True, kw_only=True)
class GpdArguments(TailArguments, ThresholdArguments):
    quantiles: Numbers | None = None
    decluster: Boolean | None = None
    censored: Censored | None = None


@dataclass(frozen=True, kw_only=True)
class GpdOptions(Options):
    series: SeriesOptions
    clusters: ClusterOptions
    decluster: bool
    censored: bool | Literal["all"] | None
    shapes: ShapeOptions
    yearly: YearlyOptions
    quantiles: Values | None
    level: float | None
    regression: CovariateOptions | None


def read_gpd_options(given: GpdArguments, call: Call) -> GpdOptions:
    clusters = read_cluster_options(given, call)
    decluster = _read_decluster(given.decluster, clusters)
    if not decluster or given.quantiles is not None:
        # Values that are closer in time would weigh more, and cluster more.
        remedy = "Return levels with decluster=True do not."
        call.axis.require_one_step("a distribution of single values", remedy)
    has_levels = given.asks_of_years or given.quantiles is not None
    if has_levels and clusters.thresholds.varies_in_time:
        raise ValueError(
            "Levels have no one value over a threshold that varies along the record. Subtract the "
            "threshold from the data, and pass threshold=0 for levels of that anomaly."
        )
    options = GpdOptions(
        series=series_options(call),
        clusters=clusters,
        decluster=decluster,
        censored=None if decluster else CENSORED.read(given.censored),
        shapes=read_shape(given, call),
        yearly=read_yearly_options(given, call),
        quantiles=_read_quantiles(given.quantiles, clusters.thresholds, call),
        level=LEVEL.read(given.level) if has_levels else None,
        regression=_read_regression(given, call),
        notes=call.axis.notes,
    )
    refuse_unused(
        given,
        options,
        "this generalized Pareto fit (level needs quantiles, return_periods or values, and "
        "convention one of the last two; vary, at and fdr need covariates)",
    )
    return options


def gpd_model(options: GpdOptions, call: Call) -> GpdModel:
    # The likelihood's standard error is the published one, but takes series as independent.
    uncertainty = "influence" if options.decluster or call.pool else "likelihood"
    tuning = block_tuning(blocks_like(False, 0.0), uncertainty)
    if options.censored is not None:
        tuning = replace(tuning, censored=options.censored)
    questions, covariates = options.yearly.questions(call), options.regression
    regression = covariates.regression(covariates.at) if covariates and covariates.at else None
    years = year_table(call.axis) if questions or call.axis.clock is not None else None
    rule, prior = options.clusters.rule(call), options.shapes.prior
    settings = ExcessSettings(
        rule, tuning, options.decluster, prior, years, screens_drift=regression is None
    )
    quantiles = exceedance_probabilities(options.quantiles, call) if options.quantiles else None
    confidence = None if call.only else options.level
    reports_theta = call.only != "marginal_quantile"
    return GpdModel(settings, regression, quantiles, questions, confidence, reports_theta)


def plan_gpd(given: GpdArguments, call: Call) -> Plan:
    options = read_gpd_options(given, call)
    model, covariates = gpd_model(options, call), options.regression
    n_covariates = len(covariates.covariates.named) if covariates else 0
    outputs = _PARAMETERS | (QUANTILES if options.quantiles else {}) | model.questions.outputs
    outputs = options.clusters.outputs(outputs)
    outputs = outputs if model.regression is None else _by_climate(outputs, model.regression)
    return Plan(
        options,
        model,
        outputs | _N_PEAKS | ({} if model.settings.years is None else _PER_YEAR),
        passes=(10 if covariates else 1) + model.questions.passes,
        iterates=bool(model.questions or options.quantiles),
        work_bytes=_BYTES_PER_COVARIATE * n_covariates + (32 if covariates else 20),
        advice=GPD_ADVICE,
        finish=with_significance(covariates.fdr if covariates else None, options),
    )


def _read_regression(given: GpdArguments, call: Call) -> CovariateOptions | None:
    if given.covariates is None:
        return None
    if given.threshold is not None:
        raise ValueError(
            "With covariates the threshold must follow them, so it cannot be given. Use "
            "threshold_quantile or peaks_per_year."
        )
    options = read_covariate_options(given, call, choices=("loc", "proportional"))
    return with_climate(options, given.at, call)


def _read_decluster(given: object, clusters: ClusterOptions) -> bool:
    by_peaks = clusters.peaks_per_year is not None
    decluster = DECLUSTER.read(given, by_peaks)
    if by_peaks and not decluster:
        raise ValueError(
            "peaks_per_year counts the peaks of clusters, so it needs decluster=True. To fit all "
            "excesses, give threshold_quantile instead."
        )
    if clusters.chooses_run and not decluster:
        raise ValueError('run="auto" chooses the calm that ends a cluster. Add decluster=True.')
    return decluster


def _read_quantiles(given: object, thresholds: ThresholdOptions, call: Call) -> Values | None:
    if given is None:
        return None
    quantiles = read_quantiles(given, call)
    commonest = exceedance_probabilities(quantiles, call).max()
    for q in thresholds.threshold_quantile.listed if thresholds.threshold_quantile else ():
        if commonest >= (1 - q if call.tail == "upper" else q) - 1e-12:
            raise ValueError(
                f"quantiles must lie further out in the tail than threshold_quantile={q}. For "
                "common quantiles use the data's own, as in data.quantile(q, dim)."
            )
    return quantiles


def _by_climate(outputs: Outputs, regression: Regression) -> Outputs:
    placed = {
        name: one if name in _IN_EVERY_CLIMATE else replace(one, dims=regression.at_dims + one.dims)
        for name, one in outputs.items()
    }
    if regression.proportional:
        return placed | with_se("log_scale_slope", _LOG_SLOPE) | _TEST
    return placed | with_se("loc_slope", _SLOPE) | _TEST
