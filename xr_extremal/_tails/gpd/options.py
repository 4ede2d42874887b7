"""The arguments of ``gpd``, and the plan that they make."""

from dataclasses import replace

from ..._arrays import Floats
from ..._engine.arguments import LEVEL, switch
from ..._engine.call import Call
from ..._engine.covariates import COVARIATES
from ..._engine.model import Plan
from ..._engine.outputs import DataUnits, Output, Outputs, with_se
from ..._engine.sampling import CENSORED, N_EXCEEDANCES, THRESHOLD, THRESHOLD_OUTPUT, VARYING
from ..._events.options import read_cluster_rule
from ..._events.peaks import ClusterRule
from ..._flags import Flag, describe
from ..._index.tuning import block_tuning
from ..._stats.blocks import blocks_like
from ..._time.sampling import year_table
from ..covariate_options import read_regression, with_significance
from ..options import QUANTILE_LIST, read_quantiles, read_shape, read_yearly_questions
from ..questions import QUANTILES, SHAPE_SIGN
from ..regression import Regression
from .model import GpdModel
from .sample import ExcessFitter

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
_TEST = {"pvalue": Output("p-value of the test that the threshold follows no covariate")}

_ADVICE = {
    Flag.HEAVY_TIES: "the values are rounded coarsely beside their excesses; put the threshold "
    "midway between two recorded values, as threshold_quantile does, or lower it",
    Flag.FEW_EXCEEDANCES: "there are few exceedances or clusters, or a level that was asked for "
    f"lies below the threshold and is NaN; {describe(Flag.FEW_EXCEEDANCES).advice}",
    Flag.TREND: "the values drift, or their exceedances become more or less common, so the fit "
    'holds for no one time; use gpd(covariates="time") or another covariate, with '
    "threshold_quantile or peaks_per_year, or a shorter period",
    Flag.POOR_FIT: f"{describe(Flag.POOR_FIT).meaning}; use a more extreme threshold or a longer "
    'run, or gev(block="YS") for return levels',
    Flag.NOT_CONVERGED: f"{describe(Flag.NOT_CONVERGED).meaning}; use a less extreme threshold, "
    "or shape_prior",
    Flag.DEPENDENT_PEAKS: f"{describe(Flag.DEPENDENT_PEAKS).meaning}; use peaks_per_year=4 in "
    'place of the threshold and run, or gev(block="YS") where that is flagged too',
    Flag.UNSTABLE_LEVEL: "the record cannot support a level so far out, or a low threshold makes "
    "the tail end too soon; use peaks_per_year=4 if more than eight clusters a year were fitted, "
    "and otherwise shape_prior, pool or a less rare level",
    Flag.FRAGMENTED: f"{describe(Flag.FRAGMENTED).meaning}; select the years or the season that "
    "are well sampled, or resample to a step that has few gaps; if dry or calm values were left "
    "out, put them back, as with fillna(0)",
}
_PEAKS_ADVICE = {
    Flag.DEPENDENT_PEAKS: "a year holds too few independent episodes for so many peaks, so annual "
    'maxima are the better sample; use gev(block="YS")',
    Flag.FEW_EXCEEDANCES: "there are few peaks, or a level that was asked for lies below the "
    "threshold and is NaN; use a larger peaks_per_year, unless the cell is nearly always dry",
    Flag.POOR_FIT: f"{describe(Flag.POOR_FIT).meaning}; for return levels use a smaller "
    'peaks_per_year or gev(block="YS"), and for quantiles threshold_quantile=0.98',
    Flag.NOT_CONVERGED: f"{describe(Flag.NOT_CONVERGED).meaning}; use a larger peaks_per_year, "
    "or shape_prior",
}
_COVARIATE_ADVICE = {
    Flag.TREND: "exceedances become more or less common in a way that the covariates do not "
    "explain; use a covariate that follows the change, or a shorter period",
    Flag.HEAVY_TIES: "the values are rounded coarsely beside their excesses; add uniform noise as "
    "wide as the step of the rounding",
    Flag.NOT_CONVERGED: f"{describe(Flag.NOT_CONVERGED).meaning}; use covariates that vary, a "
    "less extreme threshold, or shape_prior",
    Flag.POOR_FIT: f"{describe(Flag.POOR_FIT).meaning}, or the excesses change with the covariates "
    'in another way than vary says; use vary="proportional" for rain and flow and vary="loc" for '
    'temperature, or gev(block="YS", vary=["loc", "scale"]) for return levels',
}

DECLUSTER = switch("decluster", False)


def plan_gpd(call: Call) -> Plan:
    call.read_tail()
    call.read_pool()
    rule = read_cluster_rule(call)
    decluster = _read_decluster(call, rule)
    # The likelihood's standard error is the published one, but takes series as independent.
    uncertainty = "influence" if decluster or call.pool else "likelihood"
    tuning = block_tuning(blocks_like(False, 0.0), uncertainty)
    if not decluster:
        tuning = replace(tuning, censored=call.read(CENSORED))
    prior, questions = read_shape(call), read_yearly_questions(call)
    outputs, quantiles = _PARAMETERS, None
    if call.has(QUANTILE_LIST):
        quantiles, outputs = read_quantiles(call), outputs | QUANTILES
        _check_beyond_threshold(call, quantiles)
    confidence = None
    if quantiles is not None or questions:
        confidence = call.read(LEVEL)
        if call.settings.get("threshold") == VARYING:
            raise ValueError(
                "Levels have no one value over a threshold that varies along the record. Subtract "
                "the threshold from the data, and pass threshold=0 for levels of that anomaly."
            )
    regression = _read_regression(call) if call.has(COVARIATES) else None
    finish = None if regression is None else with_significance(call, regression)
    call.refuse_unused(
        "this generalized Pareto fit (level needs quantiles, return_periods or values, and "
        "convention one of the last two; vary, at and fdr need covariates)"
    )
    call.notes += call.axis.notes
    years = year_table(call.axis) if questions or call.axis.clock is not None else None
    confidence, reports_theta = None if call.only else confidence, call.only != "marginal_quantile"
    fitter = ExcessFitter(rule, tuning, decluster, prior, years, screens_drift=regression is None)
    model = GpdModel(fitter, regression, quantiles, questions, confidence, reports_theta)
    outputs = rule.outputs(call, outputs | questions.outputs)
    advice = _ADVICE if rule.years is None else _ADVICE | _PEAKS_ADVICE
    if regression is None:
        return Plan(model, outputs, 1 + questions.passes, advice=advice)
    outputs, advice = _by_climate(outputs, regression), advice | _COVARIATE_ADVICE
    return Plan(model, outputs, 10 + questions.passes, advice=advice, finish=finish)


def _read_regression(call: Call) -> Regression:
    if call.has(THRESHOLD):
        raise ValueError(
            "With covariates the threshold must follow them, so it cannot be given. Use "
            "threshold_quantile or peaks_per_year."
        )
    return read_regression(call, 0, choices=("loc", "proportional"))


def _by_climate(outputs: Outputs, regression: Regression) -> Outputs:
    placed = {
        name: one if name in _IN_EVERY_CLIMATE else replace(one, dims=regression.at_dims + one.dims)
        for name, one in outputs.items()
    }
    if regression.proportional:
        return placed | with_se("log_scale_slope", _LOG_SLOPE) | _TEST
    return placed | with_se("loc_slope", _SLOPE) | _TEST


def _read_decluster(call: Call, rule: ClusterRule) -> bool:
    by_peaks = rule.years is not None
    decluster = call.read(DECLUSTER, by_peaks)
    if by_peaks and not decluster:
        raise ValueError(
            "peaks_per_year counts the peaks of clusters, so it needs decluster=True. To fit all "
            "excesses, give threshold_quantile instead."
        )
    if rule.longest_run is not None and not decluster:
        raise ValueError('run="auto" chooses the calm that ends a cluster. Add decluster=True.')
    return decluster


def _check_beyond_threshold(call: Call, asked: Floats) -> None:
    for q in call.lists.get("threshold_quantile", ()):
        if asked.max() >= (1 - q if call.sign > 0 else q) - 1e-12:
            raise ValueError(
                f"quantiles must lie further out in the tail than threshold_quantile={q}. For "
                "common quantiles use the data's own, as in data.quantile(q, dim)."
            )
