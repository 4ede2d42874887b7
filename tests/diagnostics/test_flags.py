"""The public names of the flags."""

from tests.helpers import grid
from xr_extremal import Flag


def test_warns_joins_all_but_the_quiet_flags():
    assert ~Flag.WARNS == Flag.NO_DATA | Flag.CONSTANT | Flag.MISSING | Flag.CLIPPED


def test_warns_is_no_bit_of_its_own():
    assert [flag.value for flag in Flag] == [1 << i for i in range(len(Flag))]
    attrs = grid(400).extremal.fit(20).flag.attrs
    assert list(attrs["flag_masks"]) == list(Flag)
    assert "warns" not in attrs["flag_meanings"]
