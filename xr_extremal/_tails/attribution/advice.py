"""What to do about the flags of an attribution."""

from ..._engine.situation import Line, Situation
from ..._flags import CANNOT_ANSWER, Flag
from ..advice import for_shape


def _unstable(situation: Situation) -> str:
    several = len(str(situation.options["covariates"]).split()) > 1
    first = "include the event in the record"
    first = "move covariates that follow each other together" if several else first
    return (
        f"the event or a climate lies too far outside the record; if you {first}, and give "
        f"climates on the covariate's own scale, {for_shape(situation)}"
    )


ATTRIBUTION_ADVICE: dict[Flag, Line] = {
    Flag.UNSTABLE_LEVEL: _unstable,
    Flag.FEW_EXCEEDANCES: "the event is passed every year in both climates, so its ratio of 1 says "
    "nothing; check its units and the tail",
    Flag.OUTLIER: "the other years cannot explain the most extreme one; set it to NaN if it is an "
    f"error, but keep a real event, and quote the limits, since {CANNOT_ANSWER} more closely",
}
