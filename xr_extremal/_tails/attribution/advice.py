"""What to do about the flags of an attribution."""

from ..._flags import Flag
from ..gev.screens import FAR_CLIMATE

ATTRIBUTION_ADVICE = {
    Flag.UNSTABLE_LEVEL: "the record cannot support this comparison; if the ratio is NaN, the "
    "event lies beyond the fitted tail in both climates, so include the event in the record, or "
    f"give it as a return_period; {FAR_CLIMATE}",
    Flag.FEW_EXCEEDANCES: "the event is passed every year, in the record and in both climates, so "
    'its ratio of 1 says nothing; check its units, and use tail="lower" for a low value',
}
