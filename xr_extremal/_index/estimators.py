"""The table of estimators: what each takes, gives and can do."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from .._arrays import Floats
from .._diagnostics.exceedances import flagged_spells
from .._engine.arguments import SEED, Argument, one_of, switch
from .._engine.outputs import Output, Outputs
from .._engine.sampling import CENSORED, N_BLOCKS, N_EXCEEDANCES, RUN, THRESHOLD_OUTPUT
from .._stats.exceedances import InterExceedanceTimes
from .._stats.layout import Layout
from .._types import Method
from . import iwls, maxima_estimators, semiparametric, waiting_times
from .gap_likelihoods import gaps
from .slow_variability import CLEAR_MEMORY, memory_of_exceedances
from .tuning import ThetaEstimate, Tuning

#: Both give the same standard error. The first centres its interval on θ̂; the second gives the
#: paper's basic interval.
BOOTSTRAPS = ("bootstrap-se", "bootstrap")

TIES = Argument("ties", one_of("spread", "max"), "spread")
BIAS_CORRECTION = switch("bias_correction", False, off_applies_anywhere=True)


@dataclass(frozen=True)
class Estimator:
    #: Takes several tunings at once, so that it can share work between them.
    estimate_each: Callable[[Floats, Layout, Sequence[Tuning]], Iterator[ThetaEstimate]]
    outputs: Outputs  # besides θ with its uncertainty
    methods: tuple[Method, ...] = ()  # of taking blocks, the default first; none without blocks
    threshold: Literal["required", "optional", "none"] = "none"
    options: tuple[Argument[Any], ...] = ()  # its own arguments
    uncertainties: tuple[str, ...] = BOOTSTRAPS  # the default first
    screens_blocks: bool = False  # whether it flags what is wrong with its blocks itself
    chooses_block: bool = False  # whether it takes block="auto"
    extrapolates: bool = False
    #: The uncertainty that fails if the exceedances vary slowly, and the one that then stands in.
    fallback: tuple[str, str] | None = None

    def estimate(self, rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
        return next(self.estimate_each(rows, layout, [tuning]))


def _singly(
    estimate: Callable[[Floats, Layout, Tuning], ThetaEstimate],
) -> Callable[[Floats, Layout, Sequence[Tuning]], Iterator[ThetaEstimate]]:
    return lambda rows, layout, tunings: (estimate(rows, layout, tuning) for tuning in tunings)


def _from_times(
    estimate: Callable[[Floats, Layout, Tuning, InterExceedanceTimes], ThetaEstimate],
) -> Callable[[Floats, Layout, Sequence[Tuning]], Iterator[ThetaEstimate]]:
    """For the estimators that read the inter-exceedance times."""

    def with_times(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
        spells = flagged_spells(rows, layout, tuning.threshold, tuning.run, tuning.screen)
        found, sizes = estimate(rows, layout, tuning, spells), (layout.n_steps, layout.n_series)
        more = found.more | {"n_exceedances": spells.n_exceedances}
        if tuning.screens_memory:
            more["has_memory"] = memory_of_exceedances(spells, tuning.run, *sizes) > CLEAR_MEMORY
        return replace(found, more=more)

    return _singly(with_times)


_BOTH: tuple[Method, ...] = ("sliding", "disjoint")
_FORMULAS = ("influence", "jackknife", "sandwich", "naive", *BOOTSTRAPS)
_LIKELIHOOD = ("likelihood", *BOOTSTRAPS)
_GAPS = (*_LIKELIHOOD, "influence", "jackknife")
_TIMES = (*BOOTSTRAPS, "influence", "jackknife")
_EXCEEDANCES = N_EXCEEDANCES | THRESHOLD_OUTPUT
_TESTED = _EXCEEDANCES | {
    "imt": Output("information matrix test statistic"),
    "imt_pvalue": Output("p-value of the information matrix test"),
}

ESTIMATORS = {
    "northrop": Estimator(
        semiparametric.northrop,
        N_BLOCKS,
        _BOTH,
        options=(TIES,),
        uncertainties=_FORMULAS,
        screens_blocks=True,
        chooses_block=True,
        extrapolates=True,
    ),
    "berghaus-bucher": Estimator(
        semiparametric.berghaus_bucher,
        N_BLOCKS,
        _BOTH,
        options=(TIES, BIAS_CORRECTION),
        uncertainties=_FORMULAS,
        screens_blocks=True,
        chooses_block=True,
        extrapolates=True,
    ),
    "ratio": Estimator(semiparametric.ratio, N_BLOCKS, _BOTH, options=(TIES,), screens_blocks=True),
    "blocks": Estimator(
        _singly(maxima_estimators.blocks_estimator), N_BLOCKS | THRESHOLD_OUTPUT, _BOTH, "optional"
    ),
    "gomes": Estimator(_singly(maxima_estimators.gomes), N_BLOCKS, ("disjoint",), options=(SEED,)),
    "ancona-tawn": Estimator(
        _singly(maxima_estimators.ancona_tawn),
        N_BLOCKS,
        ("disjoint",),
        options=(SEED,),
        uncertainties=_LIKELIHOOD,
    ),
    "intervals": Estimator(
        _from_times(waiting_times.intervals), _EXCEEDANCES, (), "required", (), _TIMES
    ),
    "runs": Estimator(
        _from_times(waiting_times.runs), _EXCEEDANCES, (), "required", (RUN,), _TIMES
    ),
    "kgaps": Estimator(
        _from_times(gaps),
        _TESTED,
        (),
        "required",
        (RUN, CENSORED),
        _GAPS,
        fallback=("likelihood", "influence"),
    ),
    "dgaps": Estimator(
        _from_times(partial(gaps, d_gaps=True)),
        _TESTED,
        (),
        "required",
        (RUN, CENSORED),
        _GAPS,
        fallback=("likelihood", "influence"),
    ),
    "iwls": Estimator(
        _from_times(iwls.iwls),
        _EXCEEDANCES,
        (),
        "required",
        (),
        _TIMES,
        fallback=("influence", "jackknife"),
    ),
}
