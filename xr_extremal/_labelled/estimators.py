"""The table of estimators: what each takes and gives."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .._kernels.gaps import gaps_estimator
from .._kernels.intervals import intervals, iwls
from .._kernels.maxima_estimators import ancona_tawn, blocks_estimator, gomes
from .._kernels.record import Results
from .._kernels.runs import runs
from .._kernels.semiparametric import semiparametric

#: Both give the same standard error. The first centres its interval on θ̂; the second gives the
#: paper's basic interval.
BOOTSTRAPS = ("bootstrap-se", "bootstrap")


class Estimator(NamedTuple):
    #: Called with (rows, layout) and the keywords in ``takes``. Returns ``theta``, ``flag`` and
    #: ``gives``; with an uncertainty of its own also ``se`` and either ``lower`` and ``upper`` or
    #: ``information`` and ``df``.
    kernel: Callable[..., Results]
    takes: tuple[str, ...]
    gives: tuple[str, ...]
    uncertainties: tuple[str, ...] = BOOTSTRAPS  # the default first
    screens_blocks: bool = False  # whether the kernel flags seasons and ties in its blocks


_BLOCKS = ("block", "max_missing")
_RANKS = (*_BLOCKS, "sliding", "spread", "screen")
_FORMULAS = ("influence", "sandwich", "naive", *BOOTSTRAPS)
_LIKELIHOOD = ("likelihood", *BOOTSTRAPS)
_EXCEEDANCES = ("n_exceedances", "threshold")


def _ranks(name: str, more: tuple[str, ...], uncertainties: tuple[str, ...]) -> Estimator:
    kernel = partial(semiparametric, estimator=name)
    return Estimator(kernel, (*_RANKS, *more), ("n_blocks",), uncertainties, screens_blocks=True)


def _gaps(d_gaps: bool) -> Estimator:
    kernel = partial(gaps_estimator, d_gaps=d_gaps)
    takes = ("threshold", "run", "censored", "level")
    return Estimator(kernel, takes, (*_EXCEEDANCES, "imt", "imt_pvalue"), _LIKELIHOOD)


ESTIMATORS = {
    "northrop": _ranks("northrop", ("uncertainty",), _FORMULAS),
    "berghaus-bucher": _ranks("berghaus-bucher", ("uncertainty", "bias_correction"), _FORMULAS),
    "ratio": _ranks("ratio", (), BOOTSTRAPS),
    "blocks": Estimator(
        blocks_estimator, (*_BLOCKS, "sliding", "threshold"), ("n_blocks", "threshold")
    ),
    "gomes": Estimator(gomes, (*_BLOCKS, "seed"), ("n_blocks",)),
    "ancona-tawn": Estimator(ancona_tawn, (*_BLOCKS, "seed"), ("n_blocks",), _LIKELIHOOD),
    "intervals": Estimator(intervals, ("threshold",), _EXCEEDANCES),
    "runs": Estimator(runs, ("threshold", "run"), _EXCEEDANCES),
    "kgaps": _gaps(d_gaps=False),
    "dgaps": _gaps(d_gaps=True),
    "iwls": Estimator(iwls, ("threshold",), _EXCEEDANCES),
}
