"""The recursions behind the simulated processes. Each turns rows of noise into series, in place.

Slow twin: ``test_recursions`` in tests/stats/test_streams_and_recursions.py.
"""

import numpy as np

from .._arrays import Floats
from .._jit.decorators import kernel

# Newton's method converges quadratically, so the step after one this small is below rounding.
_TOLERANCE = 1e-9
_MOST_STEPS = 50  # only a guard against an endless loop


@kernel
def autoregress(rows: Floats, first: Floats, second: Floats) -> None:
    """Xₜ = φ₁ Xₜ₋₁ + φ₂ Xₜ₋₂ + εₜ."""
    for row in range(rows.shape[0]):
        previous = earlier = 0.0
        for t in range(rows.shape[1]):
            rows[row, t] += first[row] * previous + second[row] * earlier
            previous, earlier = rows[row, t], previous


@kernel
def max_autoregress(rows: Floats, theta: Floats) -> None:
    """Xₜ = max((1 - θ) Xₜ₋₁, θ Zₜ)."""
    for row in range(rows.shape[0]):
        for t in range(1, rows.shape[1]):
            rows[row, t] = max((1 - theta[row]) * rows[row, t - 1], theta[row] * rows[row, t])


@kernel
def logistic_chain(rows: Floats, dependence: Floats) -> None:
    """Turn unit exponentials into a Markov chain with logistic pairs and Gumbel margins.

    With s = exp(-x), the next value has the distribution function exp(-s (e^d - 1) - (r - 1) d),
    where d is the log of (s^r + s_next^r)^(1/r) / s. Newton's method inverts that from above.
    """
    for row in range(rows.shape[0]):
        r, s = dependence[row], rows[row, 0]
        rows[row, 0] = -np.log(s)
        for t in range(1, rows.shape[1]):
            d = np.log1p(rows[row, t] / s)
            for _ in range(_MOST_STEPS):
                rise = s * np.expm1(d)
                step = (rise + (r - 1) * d - rows[row, t]) / (rise + s + r - 1)
                d -= step
                if step < _TOLERANCE * d:
                    break
            s *= np.exp(d) * (-np.expm1(-r * d)) ** (1 / r)
            rows[row, t] = -np.log(s)
