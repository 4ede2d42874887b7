"""What the first release gave, and what it stored, still holds."""

import json

import numpy as np
import pytest
from helpers import doubtful
from released.calls import HERE, calls, summary

RECORDED = json.loads((HERE / "results.json").read_text())
CALLS = dict(calls())
FIRST_FLAGS = 8191


@doubtful
@pytest.mark.parametrize("label", RECORDED)
def test_released_calls_give_the_same_results(label):
    found, recorded = summary(CALLS[label]()), RECORDED[label]
    assert recorded["settings"].items() <= found["settings"].items()
    assert list(found["variables"]) == list(recorded["variables"])
    for name, (dims, units, values) in found["variables"].items():
        assert [dims, units] == recorded["variables"][name][:2]
        if name == "flag":
            values = np.array(values, int) & FIRST_FLAGS
        # Iterative fits stop within about 1e-7 of their optimum.
        rtol = 1e-9 if name in ("theta", "se") and "gomes" not in label else 1e-6
        np.testing.assert_allclose(values, recorded["variables"][name][2], rtol, err_msg=name)
