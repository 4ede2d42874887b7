"""The random streams and the simulated processes, each against its definition."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from xr_extremal._jit.decorators import kernel
from xr_extremal._stats import processes
from xr_extremal._stats.random import draw_uniform, start_stream

seeds = st.integers(0, 2**32)


@kernel
def draw(seed, stream, out):
    state = start_stream(seed, stream)
    for i in range(out.size):
        out[i], state = draw_uniform(state)


@given(seeds, st.integers(-5, 10**6))
def test_streams_are_splitmix(seed, stream):
    def mix(z):
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            z %= 2**64
            z = (z ^ z >> shift) * factor
        return z

    golden, found = 0x9E3779B97F4A7C15, np.zeros(5)
    start = mix(mix(seed + golden) + stream * golden)
    draw(seed, stream, found)
    assert found.tolist() == [(mix(start + i * golden) >> 11) / 2**53 for i in range(1, 6)]


@settings(max_examples=20)
@given(seeds)
def test_recursions(seed):
    rng = np.random.default_rng(seed)
    noise, a, b, r = rng.exponential(size=30), rng.random(), -rng.random(), 1 + 3 * rng.random()
    ar, max_ar, chain = [0, 0], [noise[0]], [noise[0]]
    for e in noise:
        ar.append(a * ar[-1] + b * ar[-2] + e)

    def log_conditional(log_next, s):
        """Of ∂/∂x exp(-(sʳ + s_nextʳ)^(1/r)), over the density of x = -log s."""
        norm = (s**r + np.exp(r * log_next)) ** (1 / r)
        return s - norm + (r - 1) * np.log(s / norm)

    for e in noise[1:]:
        max_ar.append(max((1 - a) * max_ar[-1], a * e))
        root = optimize.brentq(lambda x, e=e: log_conditional(x, chain[-1]) + e, -50, 10)
        chain.append(np.exp(root))
    rows = np.tile(noise, (3, 1, 1))
    processes.autoregress(rows[0], np.array([a]), np.array([b]))
    processes.max_autoregress(rows[1], np.array([a]))
    processes.logistic_chain(rows[2], np.array([r]))
    np.testing.assert_allclose(rows[:, 0], [ar[2:], max_ar, -np.log(chain)], atol=1e-7)
