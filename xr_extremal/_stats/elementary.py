"""log and exp from arithmetic alone, so that loops over them use the processor's vector units.

Both are good to about two units in the last place. Slow twin: ``test_vector_log_and_exp`` in
tests/index/test_kernels.py.
"""

import math

import numpy as np

from .._jit.decorators import leaf

_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_ROUNDER = 1.5 * 2**52  # adding this leaves the nearest whole number in the low bits
_ROUNDER_BITS = 0x4338000000000000


@leaf
def vector_log(x: float) -> float:
    """For positive, normal x."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    r = q * q
    odd = 1 / 3 + r * (1 / 7 + r * (1 / 11 + r * (1 / 15 + r * (1 / 19))))
    even = 1 + r * (1 / 5 + r * (1 / 9 + r * (1 / 13 + r * (1 / 17))))
    power = np.int64(exponent + _ROUNDER_BITS).view(np.float64) - _ROUNDER
    return power * math.log(2) + 2 * s * (even + q * odd)


@leaf
def vector_exp(x: float) -> float:
    """With x held to ±700."""
    x = x if x < 700 else 700.0
    x = x if x > -700 else -700.0
    shifted = x * (1 / math.log(2)) + _ROUNDER
    power = shifted - _ROUNDER
    r = x - power * _LOG_2_HIGH - power * _LOG_2_LOW
    q = r * r
    even = 1 / 720 + q * (1 / 40320 + q * (1 / 3628800 + q * (1 / 479001600)))
    odd = 1 / 5040 + q * (1 / 362880 + q * (1 / 39916800 + q * (1 / 6227020800)))
    total = (
        1 + q * (1 / 2 + q * (1 / 24 + q * even)) + r * (1 + q * (1 / 6 + q * (1 / 120 + q * odd)))
    )
    exponent = np.float64(shifted).view(np.int64) - _ROUNDER_BITS
    return total * np.int64((exponent + 1023) << 52).view(np.float64)
