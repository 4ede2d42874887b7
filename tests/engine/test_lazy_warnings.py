"""A lazy result warns when it is computed, once for each flag."""

import logging
import warnings

import distributed
import numpy as np
import pytest

import xr_extremal
from tests.helpers import grid


@pytest.fixture
def seasonal():
    data = grid(3653)
    data = data + 5 * np.sin(2 * np.pi * data.time.dt.dayofyear / 365)
    data[5] = np.inf
    return data.chunk(lat=1, lon=2)


def flags_warned_of(compute):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        compute()
    ours = (str(each.message) for each in caught if each.category is xr_extremal.ExtremalWarning)
    return sorted(message.split()[0] for message in ours)


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_once_for_each_flag_whenever_it_is_computed(seasonal, scheduler):
    lazy = seasonal.extremal.theta(20)
    for _ in range(2):
        warned = flags_warned_of(lambda: lazy.compute(scheduler=scheduler))
        assert warned == ["INVALID_VALUES", "SEASONAL"]


def test_chunks_warn_after_another_was_previewed(seasonal):
    lazy = seasonal.extremal.theta(20)
    for part in (lazy[0, :2], lazy[1:], lazy[2, 2:]):
        assert flags_warned_of(part.compute) == ["INVALID_VALUES", "SEASONAL"]


def test_it_can_be_turned_off(seasonal):
    with xr_extremal.set_options(lazy_warnings=False):
        assert flags_warned_of(seasonal.extremal.theta(20).compute) == []


@pytest.mark.slow
def test_on_a_cluster_the_client_is_warned_once(seasonal):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.CRITICAL,
    )
    with cluster, distributed.Client(cluster):
        assert flags_warned_of(seasonal.extremal.theta(20).compute) == [
            "INVALID_VALUES",
            "SEASONAL",
        ]
        for part in (seasonal.extremal.theta(20)[0], seasonal.extremal.theta(20)[1:]):
            assert flags_warned_of(part.compute) == ["INVALID_VALUES", "SEASONAL"]
        with xr_extremal.set_options(lazy_warnings=False):
            quiet = seasonal.extremal.theta(30)
        assert flags_warned_of(quiet.compute) == []
