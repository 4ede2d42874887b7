"""Advice for the flags of a GEV fit, which depends on the record and on the model."""

from ..._engine.call import Call
from ..._flags import Flag, describe
from ..._likelihood.parameters import LOCATION
from .model import GevModel
from .screens import FAR_CLIMATE

_FEWEST_STEPS_PER_DAY = 0.3  # in a record that has peaks to offer besides its annual maxima
_STEADY = "shape_prior=(0, 0.1) or a fixed shape"
_LOW_FLOWS = (
    'for minima that are bounded by zero, such as low flows, fit np.log(data) with tail="lower" '
    "and shape_prior=(0, 0.2), and take np.exp of the levels"
)
ONLY_WITH_EVENTS = (
    "periods without an event are NaN and were left out, so the levels are too extreme; fit "
    "longest in place of max_duration, and for intensities fit the anomalies themselves"
)
_ALWAYS = {
    Flag.SEASONAL: 'the maxima of short blocks differ by season; use block="YS" or one season',
    Flag.CYCLE: "the maxima of short blocks follow the day or the tide; use blocks of a day",
    Flag.TREND: "the maxima have a trend that the model lacks, so the fit holds for no one time; "
    'add covariates="time" or another covariate, or use a shorter period',
    Flag.HEAVY_TIES: "many maxima are tied; for dry spells use longer blocks or the wet season, "
    "for years without an event ease the threshold or min_duration in clusters(), and for rounded "
    "values add uniform noise of up to half a step either way",
    Flag.NO_INTERVAL: f"{describe(Flag.NO_INTERVAL).meaning}; use {_STEADY}, or a longer record",
}


def gev_advice(call: Call, model: GevModel) -> dict[Flag, str]:
    remedies = {
        Flag.NOT_CONVERGED: f"use {_STEADY}, longer blocks, and covariates that vary",
        Flag.POOR_FIT: ", or ".join(_for_poor_fit(model)),
    }
    if model.calendar_years:
        remedies[Flag.FEW_BLOCKS] = "pool similar series, or raise max_missing if years have gaps"
        remedies[Flag.FRAGMENTED] = (
            "select the well-sampled period, or raise max_missing if the gaps do not hide the "
            "maxima"
        )
    if model.regression is not None:
        remedies[Flag.UNSTABLE_LEVEL] = f"{describe(Flag.UNSTABLE_LEVEL).advice}; {FAR_CLIMATE}"
    if call.tail == "lower":
        remedies[Flag.INVALID_VALUES] = (
            "if they are the logarithms of zero flows, the levels are too high: see the manual on "
            "rivers that run dry"
        )
        for flag in (Flag.NOT_CONVERGED, Flag.IRREGULAR_SHAPE, Flag.UNSTABLE_LEVEL):
            remedies[flag] = f"{remedies.get(flag, describe(flag).advice)}; {_LOW_FLOWS}"
    return _ALWAYS | {flag: f"{describe(flag).meaning}; {one}" for flag, one in remedies.items()}


def _for_poor_fit(model: GevModel) -> list[str]:
    remedies = []
    if model.regression is not None and (model.regression.link.target == LOCATION).all():
        remedies.append(
            'if the spread follows the covariates too, use vary="proportional" (for rain and flow) '
            'or vary=["loc", "scale"]'
        )
    if model.regression is not None and model.regression.proportional:
        remedies.append(
            "if the data are anomalies or lie on both sides of zero, fit the amounts themselves or "
            'use vary="loc"'
        )
    if model.prior.fixed:
        remedies.append("leave the shape free")
    if not model.calendar_years:
        remedies.append('use block="YS"')
    elif model.steps_per_day > _FEWEST_STEPS_PER_DAY:
        remedies.append("use gpd(peaks_per_year=4), with fewer peaks if that is flagged too")
    else:
        remedies.append("if the maxima are of two kinds, add a covariate that tells them apart")
    return remedies
