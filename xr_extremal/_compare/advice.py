"""What to do about the flags of a comparison, which has those of both its sides."""

from .._flags import Flag, describe

_FOLLOW = "follow the warning of the fit that has this flag"


def change_advice(of_theta: bool, relative: bool) -> dict[Flag, str]:
    """Only the fit of a side knows its data, and so the remedy."""
    advice = {flag: f"{describe(flag).meaning}; {_FOLLOW}" for flag in Flag}
    if not of_theta:
        advice |= {
            Flag.TREND: 'a side has a trend that its model lacks; fit both with covariates="time"',
            Flag.SEASONAL: f"the maxima of short blocks differ by season; {_FOLLOW}",
            Flag.CYCLE: f"the maxima of short blocks follow the day or the tide; {_FOLLOW}",
            Flag.NO_INTERVAL: f"a limit is NaN; {_FOLLOW}, or for two climates of one fit use "
            "attribution()",
        }
    if relative:
        advice[Flag.NO_INTERVAL] += ", or if a side is not positive leave out relative=True"
    return advice
