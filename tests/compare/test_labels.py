"""A single period or value bears only on the variable that answers it."""

import pytest
from pytest import approx

from tests.compare.test_compare import maxima
from tests.helpers import doubtful
from xr_extremal import compare

pytestmark = doubtful


@pytest.mark.parametrize(
    ("variable", "labels"),
    [("return_level", {"return_period"}), ("period", {"value"}), ("scale", set())],
)
def test_a_change_is_labelled_by_its_own_question(variable, labels):
    fits = (maxima(seed=seed).extremal.gev(return_periods=20, values=3.0) for seed in (0, 1))
    assert set(compare(*fits, variable).extremal.table()) & {"return_period", "value"} == labels


def test_parameters_compare_whatever_period_was_asked_for():
    a, b = (maxima(seed=years).extremal.gev(return_periods=years) for years in (10, 50))
    assert compare(a, b, "scale").difference == approx(b.scale - a.scale)
    with pytest.raises(ValueError, match="return_period"):
        compare(a, b, "return_level")
