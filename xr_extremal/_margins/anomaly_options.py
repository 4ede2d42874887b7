"""The options of ``deseasonalize``."""

from dataclasses import dataclass

import numpy as np

from .._engine.arguments import Argument, between, switch
from .._engine.call import Call
from .._engine.model import Plan
from .._engine.options import Options
from .advice import ANOMALY_ADVICE
from .anomalies import annual_cycle
from .anomaly_model import AnomalyModel
from .transform import dates_and_steps_per_year, series_plan

HARMONICS = Argument("harmonics", between(1, 30), 3, defines_estimate=False)
DETREND = switch("detrend", False, defines_estimate=False)


@dataclass(frozen=True, kw_only=True)
class AnomalyOptions(Options):
    harmonics: int
    detrend: bool


def read_anomaly_options(harmonics: object, detrend: object) -> AnomalyOptions:
    return AnomalyOptions(harmonics=HARMONICS.read(harmonics), detrend=DETREND.read(detrend))


def plan_anomalies(options: AnomalyOptions, call: Call) -> Plan:
    harmonics, detrend = options.harmonics, options.detrend
    dates, per_year = dates_and_steps_per_year(call)
    # Exact dates would give monthly data one cycle for leap years and another for the rest.
    years = (dates.month + 0.5) / 12 if call.axis.step_months else dates.decimal_years()
    if np.ptp(years) + 1 / per_year < 0.99:
        raise ValueError("deseasonalize needs a record that spans at least one year.")
    if per_year < 2 * harmonics - 0.01:
        raise ValueError(
            f"{per_year:.0f} steps a year cannot resolve {harmonics} harmonics of the year. "
            "Use at most half as many harmonics as there are steps in a year."
        )
    model = AnomalyModel(annual_cycle(years, harmonics, detrend), call.axis.order)
    return series_plan(call, options, model, "standardized anomaly", 1, ANOMALY_ADVICE)
