"""What to do about the flags of ``stationarize`` and ``deseasonalize``. They warn of no others."""

from .._engine.advice import FROM_STATIONARIZE, remedy
from .._engine.situation import Line
from .._flags import Flag, describe
from .anomaly_model import PILE_SHARE

PERCENTILE_ADVICE: dict[Flag, Line] = {
    **FROM_STATIONARIZE,
    **remedy(Flag.INVALID_VALUES, describe(Flag.INVALID_VALUES).advice),
}
FORECAST_ADVICE = PERCENTILE_ADVICE | {
    Flag.FEW_BLOCKS: "under 20 runs start at each time of year, so θ̂ can be off by 0.1 (and is NaN "
    "under 10); pool the members too"
}
ANOMALY_ADVICE: dict[Flag, Line] = {
    Flag.HEAVY_TIES: f"over {PILE_SHARE:.0%} of the values are tied at the lowest one, as dry "
    "days are, and their anomalies read as clustering; use stationarize()"
}
