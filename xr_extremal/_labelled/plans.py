"""Turn each public function's arguments into an analysis. Every wrong call fails here."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.block_choice import LEAST_BLOCKS, SHORTEST, block_ladder
from .._kernels.record import Layout, Results
from .._kernels.runs import clusters
from .analysis import Analysis, analysis
from .block_argument import check_fits, first_month, is_auto
from .checks import boolean, choice, is_list, probability, real_number, whole_number
from .estimators import BOOTSTRAPS, ESTIMATORS, Estimator
from .gev_jobs import GevJob, QuantileJob
from .request import Request
from .theta_job import FixedThetaJob, Resampling, ThetaJob
from .tiles import Tile
from .variables import family
from .year_table import year_table

MAX_RESAMPLES = 1_000_000
_MAX_SEED = 2**63 - 1
_INTERVAL = ("theta", "se", "lower", "upper")


def plan_fit(request: Request, only: str | None = None) -> Analysis:
    """Plan ``fit``, or no more of it than the variable ``only`` needs."""
    request.tail()
    level = request.take("level", 0.95, probability)
    has_quantiles = request.peek("quantiles") is not None
    theta: ThetaJob | FixedThetaJob
    outputs: tuple[str, ...]
    if has_quantiles and request.peek("theta") is not None:
        request.blocks()
        _take_fixed_theta(request)
        theta = FixedThetaJob({"max_missing": request.max_missing(0.0)}, request.axis.layout)
        outputs, passes, context = (*_INTERVAL, "n_blocks"), 1, "a fixed theta"
    else:
        theta, outputs, passes = _plan_theta(request, level, only in (None, "se"))
        context = (
            f"estimator={theta.estimator!r} with {request.settings['uncertainty']} uncertainty"
        )
    if not has_quantiles:
        request.finish(context)
        assert isinstance(theta, ThetaJob)
        return analysis(request, theta, (only,) if only else outputs, passes)

    if "max_missing" not in theta.keywords:
        raise ValueError(
            f"quantiles need block maxima, which {context} does not use. Estimate theta first, "
            "then pass it on: marginal_quantile(quantiles, block=..., theta=estimate)."
        )
    q = request.coordinate("quantiles", "quantile", probability)
    request.note_wrong_tail("quantiles", q)
    request.finish(context)
    logs = np.log(q) if request.sign > 0 else np.log1p(-q)
    job = QuantileJob(theta, logs, None if only else level, request.sign)
    outputs = (only,) if only else (*outputs, *family("marginal_quantile"))
    return analysis(request, job, outputs, passes + (0 if only else 10 * q.size))


def _plan_theta(
    request: Request, level: float, with_uncertainty: bool
) -> tuple[ThetaJob, tuple[str, ...], int]:
    name = request.choose("estimator", *ESTIMATORS)
    estimator = ESTIMATORS[name]
    outputs, passes = (*_INTERVAL, *estimator.gives), 1
    ladder = None
    if is_auto(request.peek("block")) and "influence" in estimator.uncertainties:
        request.choose("block", "auto")
        longest = min(request.axis.size // LEAST_BLOCKS, request.axis.longest_segment)
        ladder = block_ladder(max(longest, check_fits(SHORTEST, request.axis)))
        outputs, passes = (*outputs, "block_size"), ladder.size
    elif "block" in estimator.takes:
        if request.peek("block") is None and "threshold" not in estimator.takes:
            _refuse_threshold(request, name)
        request.blocks()
    elif request.peek("block") is not None:
        raise ValueError(
            f"block does not apply to estimator={name!r}, which takes threshold or "
            "threshold_quantile instead."
        )
    keywords = _kernel_keywords(request, estimator)
    uncertainty = request.choose("uncertainty", *estimator.uncertainties)
    if uncertainty == "naive" and keywords["sliding"] and with_uncertainty:
        request.notes.append(
            "The naive standard error treats overlapping sliding blocks as independent, and is far "
            'too small. Use the default, uncertainty="influence".'
        )
    resampling = None
    if uncertainty == "bootstrap" and request.function == "fit":
        request.notes.append(
            "The basic bootstrap interval and theta_bias_adjusted overcorrect, because resampling "
            "breaks clusters, and the interval covers far less than its level. "
            'uncertainty="bootstrap-se" centres it on the estimate.'
        )
    if uncertainty in BOOTSTRAPS:
        resampling = _plan_resampling(request, keywords)
        outputs = (*outputs, "theta_bias_adjusted", "bootstrap_block")
        passes += resampling.n_resamples * with_uncertainty
    clip = request.take("clip", True, boolean)
    wanted = uncertainty if with_uncertainty else None
    job = ThetaJob(name, keywords, request.axis.layout, wanted, level, clip, resampling, ladder)
    return job, outputs, passes


def _refuse_threshold(request: Request, name: str) -> None:
    if request.peek("threshold") is not None or request.peek("threshold_quantile") is not None:
        raise ValueError(
            f"A threshold does not apply to estimator={name!r}. Give block instead, or choose a "
            'threshold estimator such as estimator="kgaps".'
        )


def _kernel_keywords(request: Request, estimator: Estimator) -> dict[str, Any]:
    takes = estimator.takes
    keywords: dict[str, Any] = {}
    if "block" in takes:
        methods = ("sliding", "disjoint") if "sliding" in takes else ("disjoint",)
        keywords["sliding"] = request.choose("method", *methods) == "sliding"
        keywords["max_missing"] = request.max_missing(0.0)
    if "spread" in takes:
        keywords["spread"] = request.choose("ties", "spread", "max") == "spread"
    if "threshold" in takes:
        request.threshold(required="block" not in takes)
    if "run" in takes:
        _take_run(request)
    if "censored" in takes:
        keywords["censored"] = request.take("censored", True, _censoring)
    if "seed" in takes:
        keywords["seed"] = request.integer("seed", 0, 0, _MAX_SEED)
    # Asking for no correction is true of every estimator.
    if "bias_correction" in takes or request.peek("bias_correction") is False:
        keywords["bias_correction"] = request.take("bias_correction", False, boolean)
    return keywords


def _censoring(name: str, value: Any) -> bool | str:
    return choice(name, value, ("all",)) if isinstance(value, str) else boolean(name, value)


def _take_run(request: Request) -> None:
    request.sweep("run", 1, lambda name, value: whole_number(name, value, 1, request.axis.size))


def _plan_resampling(request: Request, keywords: dict[str, Any]) -> Resampling:
    mean_length = None
    if request.peek("bootstrap_block") is not None:
        mean_length = request.take("bootstrap_block", None, real_number)
        if not 1 <= mean_length <= request.axis.size:
            raise ValueError(
                f"bootstrap_block must be from 1 to the record's {request.axis.size} steps."
            )
    seed = keywords["seed"] if "seed" in keywords else request.integer("seed", 0, 0, _MAX_SEED)
    return Resampling(request.integer("n_resamples", 1000, 2, MAX_RESAMPLES), seed, mean_length)


def _take_fixed_theta(request: Request) -> None:
    def check(name: str, value: Any) -> float:
        if not 0 < real_number(name, value) <= 1:
            raise ValueError(f"theta must be above 0 and at most 1, not {value}.")
        return float(value)

    if is_list(request.peek("theta")) and not hasattr(request.peek("theta"), "dims"):
        raise TypeError("theta must be one number or a DataArray.")
    request.sweep_or_map("theta", check)


def plan_gev(request: Request, only: str | None = None) -> Analysis:
    """Plan ``gev``, or no more of it than the variable ``only`` needs."""
    axis = request.axis
    request.tail()
    sliding = request.choose("method", "disjoint", "sliding") == "sliding"
    month = first_month(request.peek("block"))
    years = None
    if month is None:
        request.blocks()
    else:
        block = request.take("block", None, lambda _, value: str(value))
        if axis.dates is None:
            raise ValueError(
                f"block={block!r} means calendar years, but {axis.dim!r} has no time coordinate "
                "with dates. Assign one, or give block as a number of steps."
            )
        if sliding or request.peek("marginal"):
            raise ValueError(
                'method="sliding" and marginal=True do not apply to calendar years. Give block as '
                'a number of steps or a duration such as "365D".'
            )
        if axis.dates.month[-1] - axis.dates.month[0] < 11:
            raise ValueError(f"block={block!r} is longer than the record, which is under a year.")
        years = year_table(axis, month)
    keywords = {
        "sliding": sliding,
        "max_missing": request.max_missing(0.0 if month is None else 0.1),
    }
    outputs = (*family("loc"), *family("scale"), *family("shape"), "log_likelihood", "n_blocks")

    periods, level = None, None
    if request.peek("return_periods") is not None:
        periods = request.coordinate("return_periods", "return_period", _return_period)
        years = years or year_table(axis)
        outputs = (*outputs, *family("return_level"))
    if not sliding and periods is not None:
        level = request.take("level", 0.95, probability)
    marginal: ThetaJob | FixedThetaJob | None = None
    if request.take("marginal", False, boolean):
        outputs = (*outputs, *family("marginal_loc"), *family("marginal_scale"))
        marginal = ThetaJob("northrop", keywords, axis.layout, "influence")
        if request.peek("theta") is not None:
            _take_fixed_theta(request)
            marginal = FixedThetaJob(keywords, axis.layout)
    request.finish(
        "this GEV fit (level needs return_periods and disjoint blocks; theta needs marginal=True)"
    )
    job = GevJob(
        keywords, axis.layout, years, periods, None if only else level, marginal, request.sign
    )
    passes = 1 if only or periods is None else 10 * periods.size
    return analysis(request, job, (only,) if only else outputs, passes * (1 + 20 * sliding))


def _return_period(name: str, value: Any) -> float:
    if real_number(name, value) <= 1:
        raise ValueError(f"{name} are in years and must be above 1, not {value}.")
    return float(value)


@dataclass(frozen=True)
class _ClusterJob:
    layout: Layout

    def __call__(self, tile: Tile, chosen: dict[str, Any]) -> Results:
        return clusters(tile.rows, self.layout, **chosen)


def plan_clusters(request: Request, only: str | None = None) -> Analysis:
    request.tail()
    request.threshold(required=True)
    _take_run(request)
    request.finish("clusters")
    outputs = ("n_clusters", "mean_size", "max_size", "max_duration", "n_exceedances", "threshold")
    return analysis(request, _ClusterJob(request.axis.layout), (only,) if only else outputs)
