"""The extremal index θ: its estimators, their errors, the choice of block, and its trend."""

from .api import se, theta
from .block_choice import LEAST_BLOCKS
from .estimators import ESTIMATORS
from .gap_likelihoods import gaps, kgaps_maximum
from .model import GivenTheta, ThetaModel
from .options import (
    THETA,
    ThetaArguments,
    ThetaOptions,
    plan_index,
    plan_theta,
    read_theta_options,
    theta_model,
    with_slow_df,
)
from .semiparametric import exponential_scores, screened
from .tuning import ThetaEstimate, Tuning, block_tuning
from .waiting_times import runs, theta_from_times

__all__ = [
    "ESTIMATORS",
    "LEAST_BLOCKS",
    "THETA",
    "GivenTheta",
    "ThetaArguments",
    "ThetaEstimate",
    "ThetaModel",
    "ThetaOptions",
    "Tuning",
    "block_tuning",
    "exponential_scores",
    "gaps",
    "kgaps_maximum",
    "plan_index",
    "plan_theta",
    "read_theta_options",
    "runs",
    "screened",
    "se",
    "theta",
    "theta_from_times",
    "theta_model",
    "with_slow_df",
]
