"""Do gaps cost a record many of its years?"""

import numpy as np

from .._arrays import Mask
from .._flags import Flag
from .._stats.years import YearlyRecord
from .rule import rule


@rule(Flag.FRAGMENTED, source="a convention, against a sample that is far shorter than it seems")
def years_lost_to_gaps(
    record: YearlyRecord, needed: float, *, share: float = 0.25, fewest: int = 2
) -> Mask:
    """At least {share:.0%} of the years with data, and {fewest} or more, lack too many values.

    A year must hold the share ``needed``. The first and last years of a series may be partial.
    Dates without any rhythm, and annual peaks that share a year, count as such a loss.
    """
    has_data = record.n_valid > 0
    number = has_data.cumsum(2)
    is_inner = has_data & (number > 1) & (number < number[..., -1:])
    n_lost = (is_inner & ~record.holding(needed)).sum((1, 2))
    return (n_lost >= np.maximum(share * has_data.sum((1, 2)), fewest)) | record.is_haphazard
