"""Each rule of the margins has a record that no other rule catches."""

import numpy as np
import pytest

from tests.helpers import doubtful
from tests.weather_like import ar
from xr_extremal import ExtremalWarning, Flag
from xr_extremal._margins import anomaly_model as deseasonalize
from xr_extremal._margins import rounding, rules

pytestmark = doubtful


def dry(share, phi=0.0):
    data = ar(phi, 20)[0]
    return np.maximum(data, data.quantile(share).item())


def held(share):
    """Values on no grid, of which a share repeat the one before."""
    data = ar(0.5, 20)[0]
    fresh = np.random.default_rng(1).random(data.size) > share
    return data.copy(data=data.values[np.maximum.accumulate(np.arange(data.size) * fresh)])


def flag_of(data, tail):
    coords = data.rename("x").extremal.stationarize().coords
    (flag,) = (coords[name].item() for name in coords if tail in name)
    return Flag(flag) & ~Flag.NO_DATA


def never(test):
    return lambda *args: np.zeros_like(test(*args))


@pytest.mark.parametrize(
    ("rule", "tail", "caught", "passed"),
    [
        (rules.pile_fills_tail, "lower", dry(0.02), dry(0.005)),
        (rules.pile_decides_maxima, "upper", dry(0.9, 0.8), dry(0.9, 0.4)),
        (rules.pile_decides_maxima, "upper", dry(0.9, 0.8), dry(0.6, 0.8)),
        (rules.too_dry_to_rank, "upper", dry(0.985), dry(0.95)),
        (rules.few_to_rank_among, "upper", ar(0, 9)[0], ar(0, 10)[0]),
        (rounding.rounding_hides_spells, "upper", held(0.4), held(0.25)),
        (rounding.rounding_hides_spells, "upper", *(np.round(k * ar(0.99, 20)[0]) for k in (2, 4))),
    ],
    ids=["pile", "single wet days", "few dry blocks", "too dry", "few years", "no grid", "coarse"],
)
def test_a_rule_alone_sets_its_flag(rule, tail, caught, passed, monkeypatch):
    assert flag_of(caught, tail) == rule.flag
    assert not flag_of(passed, tail)
    monkeypatch.setattr(rule, "test", never(rule.test))
    assert not flag_of(caught, tail)


@pytest.mark.filterwarnings("error::xr_extremal.ExtremalWarning")
def test_only_a_pile_makes_anomalies_warn(monkeypatch):
    with pytest.warns(ExtremalWarning, match="over 5% of the values are tied"):
        dry(0.06).extremal.deseasonalize()
    dry(0.04).extremal.deseasonalize()
    rule = deseasonalize.anomalies_of_a_pile
    monkeypatch.setattr(rule, "test", never(rule.test))
    dry(0.06).extremal.deseasonalize()
