"""Appendix A of Northrop (2015): the efficiency of Ancona-Navarrete and Tawn's estimator.

Beside the formula stands the ratio of squared standard errors that the package reports on one
long maxAR series with GEV margins.
"""

import numpy as np
from scipy.special import digamma, gamma

from studies.common import header, row
from xr_extremal import simulate

THETAS, SHAPES = (0.1, 0.25, 0.5, 0.75, 1.0), (-0.4, 0.0, 0.4)
BLOCK, BLOCKS = 100, 100_000


def gev_information(scale, xi):
    """The expected information in (μ, σ, ξ), after Prescott and Walden (1980)."""
    p = (1 + xi) ** 2 * gamma(1 + 2 * xi)
    r = gamma(2 + xi)
    q = r * (digamma(1 + xi) + (1 + xi) / xi)
    loc_scale = -(p - r) / (scale**2 * xi)
    loc_shape = -(q - p / xi) / (scale * xi)
    scale_shape = -(1 - np.euler_gamma + (1 - r) / xi - q + p / xi) / (scale * xi**2)
    shape = (np.pi**2 / 6 + (1 - np.euler_gamma + 1 / xi) ** 2 - 2 * q / xi + p / xi**2) / xi**2
    return np.array(
        [
            [p / scale**2, loc_scale, loc_shape],
            [loc_scale, (1 - 2 * r + p) / (scale * xi) ** 2, scale_shape],
            [loc_shape, scale_shape, shape],
        ]
    )


def formula(theta, xi):
    if xi == 0:
        return (formula(theta, -0.005) + formula(theta, 0.005)) / 2
    power, log = theta**xi, np.log(theta)
    # The derivatives of (μθ, σθ, ξ) in (θ, μ, σ, ξ), at σ = 1.
    jacobian = np.array(
        [
            [power / theta, 1, (power - 1) / xi, (power * log - (power - 1) / xi) / xi],
            [xi * power / theta, 0, power, power * log],
            [0, 0, 0, 1],
        ]
    )
    information = jacobian.T @ gev_information(power, xi) @ jacobian
    information[1:, 1:] += gev_information(1, xi)
    return theta**2 / np.linalg.inv(information)[0, 0]


def measured(frechet, xi):
    data = (frechet**xi - 1) / xi if xi else np.log(frechet)
    settings = {"block": BLOCK, "method": "disjoint", "clip": False}
    semiparametric = data.extremal.fit(uncertainty="naive", **settings)
    parametric = data.extremal.fit(estimator="ancona-tawn", **settings)
    return float(
        (semiparametric.se / semiparametric.theta / (parametric.se / parametric.theta)) ** 2
    )


if __name__ == "__main__":
    header("θ_b", *(f"ξ = {xi}" for xi in SHAPES))
    for theta in THETAS:
        index = (BLOCK * theta - 1) / (BLOCK - 1)  # so that θ_b is the round number
        frechet = simulate.max_ar(BLOCK * BLOCKS, index).drop_vars("time")
        row(theta, *(f"{measured(frechet, xi):.3f} ({formula(theta, xi):.3f})" for xi in SHAPES))
