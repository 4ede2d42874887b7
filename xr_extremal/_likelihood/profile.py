"""Profile-likelihood limits for any quantity ψ(p) of any likelihood (Coles 2001, section 2.6.6).

A limit is the ψ at which the root of the deviance, √(2 (l̂ - max{l(p): ψ(p) = ψ})), reaches a
target. That root is close to linear in ψ, so Newton's method needs few steps. A step that fails or
lands far outside is halved, which keeps the path on the ridge that it started on. Slow twin:
``profile_deviance`` in tests/index/slow.py.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .newton import Bounds, Held, Likelihood, Quantity, Solutions, maximise


class _Care(NamedTuple):
    # The slack of a solve far from the limit, and near it. The error is about its power 1.5.
    rough: float
    fine: float
    # In the root of the deviance. The last Newton step squares the tolerance.
    near: float
    tolerance: float


_USUAL = _Care(rough=1e-3, fine=1e-6, near=0.02, tolerance=1e-5)
# Leaves a limit within about 2e-4 of its distance from the estimate.
_BRISK = _Care(rough=3e-2, fine=1e-3, near=0.3, tolerance=0.02)
_FAR_OUTSIDE = 1.5  # a convention: a solve that overshoots by more may lie on another ridge
_HIGHER = 1e-6  # a log-likelihood above the fit's by more than a fine solve's error
_SHORTEST = 1e-9  # of the first step
# Evaluations of the likelihood for one solve, and for one path. A profile that runs into the edge
# of the model would otherwise creep along it. See "Levels and their limits" in
# docs/methods/maxima.md for what searches that succeed need.
_SOLVE_BUDGET, _PATH_BUDGET = 20, 300


class Searches(NamedTuple):
    """One limit to find for each of a quantity's numbered functions."""

    row: Ints
    optimum: Floats  # (search, parameter)
    log_likelihood: Floats  # at the optimum
    estimate: Floats  # of ψ
    first_step: Floats  # to the delta-method limit, whose sign gives the side; NaN for no search
    root: Floats  # of the deviance at the limit
    tangent: Floats  # (search, parameter): how the profile's parameters start to move with ψ


class ProfileLimits(NamedTuple):
    limit: Floats  # NaN if it was not found
    reached: Floats  # the furthest ψ that is known to lie within the limit


def find_limits(
    likelihood: Likelihood,
    bounds: Bounds,
    quantity: Quantity,
    searches: Searches,
    leaders: Ints | None = None,
) -> ProfileLimits:
    """Many searches may be alike. ``leaders`` then names for each the one that shows it the way.

    That, and the looser tolerance that they get, spare nearly half of the evaluations.
    """
    limit, reached = np.full((2, searches.row.size), np.nan)
    wanted = np.isfinite(searches.first_step) & (searches.first_step != 0)

    def search(chosen: Mask, starts: Searches, care: _Care) -> Floats:
        paths, which = _Paths(likelihood, bounds, quantity, starts, care), np.flatnonzero(chosen)
        paths.follow(which)
        limit[which], reached[which] = paths.limit[which], paths.inside[which]
        return paths.p

    if leaders is None:
        search(wanted, searches, _USUAL)
    else:
        leads = leaders == np.arange(leaders.size)
        ends = search(wanted & leads, searches, _BRISK)
        led = _behind(searches, leaders, ends, bounds, quantity)
        search(wanted & ~leads & (led.first_step / searches.first_step > 0), led, _BRISK)
    # Steps on trust can leave the ridge, so a search that fails starts again without them.
    if (failed := wanted & np.isnan(limit)).any():
        search(failed, searches, _USUAL._replace(rough=0.0, fine=0.0))
    return ProfileLimits(limit, reached)


def _behind(
    searches: Searches, leaders: Ints, ends: Floats, bounds: Bounds, quantity: Quantity
) -> Searches:
    """Aim each search at its delta-method limit, bent as its leader's path was."""
    straight = searches.optimum + searches.first_step[:, None] * searches.tangent
    aim = bounds.clip(straight + (ends - straight)[leaders])
    step = quantity(np.arange(leaders.size), aim).value - searches.estimate
    return searches._replace(first_step=step, tangent=(aim - searches.optimum) / step[:, None])


@dataclass
class _Paths:
    """Where each search stands on its profile. ``k`` numbers those that a method moves."""

    likelihood: Likelihood
    bounds: Bounds
    quantity: Quantity
    searches: Searches
    care: _Care

    def __post_init__(self) -> None:
        start, count = self.searches, self.searches.row.size
        self.p, self.tangent = start.optimum.copy(), start.tangent.copy()
        self.psi, self.step = start.estimate.copy(), start.first_step.copy()
        # These two values of ψ bracket the limit.
        self.inside, self.outside = start.estimate.copy(), np.copysign(np.inf, start.first_step)
        self.slack, self.limit = np.full(count, self.care.rough), np.full(count, np.nan)
        self.evaluations, self.has_missed = np.zeros(count, np.int64), np.zeros(count, bool)

    def follow(self, k: Ints) -> None:
        start = self.searches
        while k.size:
            found = self._solve_ahead(k)
            fall = start.log_likelihood[k] - found.log_likelihood
            root = np.sqrt(2 * np.maximum(fall, 0))
            # Beside a higher maximum, the fit is not the one to measure from.
            ended = fall < -_HIGHER
            ended |= np.isnan(fall) & (self.slack[k] > 0) & (self.psi[k] != start.estimate[k])
            landed = ~ended & (root <= start.root[k] + _FAR_OUTSIDE)
            self._advance(
                k[landed], found.parameters[landed], root[landed], found.multiplier[landed]
            )
            missed = ~ended & ~landed
            self.step[k[missed]] /= 2
            self.has_missed[k[missed]] = True
            ended |= missed & (np.abs(self.step[k] / start.first_step[k]) < _SHORTEST)
            k = k[~ended & np.isnan(self.limit[k]) & (self.evaluations[k] < _PATH_BUDGET)]

    def _solve_ahead(self, k: Ints) -> Solutions:
        """Maximise one step further on. Start along the tangent, or else where the path is."""
        found = self._solve(k, self.p[k] + self.step[k, None] * self.tangent[k])
        if (lost := np.isnan(found.log_likelihood)).any():
            for whole, part in zip(found, self._solve(k[lost], self.p[k[lost]]), strict=True):
                whole[lost] = part
        return found

    def _solve(self, k: Ints, start: Floats) -> Solutions:
        held = Held(self.quantity, k, self.psi[k] + self.step[k], self.slack[k])
        rows = self.searches.row[k]
        found = maximise(self.likelihood, self.bounds, rows, start, held, _SOLVE_BUDGET)
        self.evaluations[k] += found.evaluations
        return found

    def _advance(self, k: Ints, p: Floats, root: Floats, multiplier: Floats) -> None:
        """Move to the solutions p, and choose the next step."""
        taken, miss = self.step[k], root - self.searches.root[k]
        psi = self.psi[k] + taken
        self.tangent[k] = (p - self.p[k]) / taken[:, None]
        self.psi[k], self.p[k] = psi, p

        near, precise = np.abs(miss) < self.care.near, self.slack[k] == self.care.fine
        side_is_known = precise | ~near
        inside = self.inside[k] = np.where(side_is_known & (miss < 0), psi, self.inside[k])
        outside = self.outside[k] = np.where(side_is_known & (miss >= 0), psi, self.outside[k])
        self.slack[k[near]] = self.care.fine

        newton = miss * root / multiplier  # since d root / dψ = -multiplier / root
        target = psi + newton
        self.limit[k] = np.where(precise & (np.abs(miss) < self.care.tolerance), target, np.nan)
        bracketed = (np.minimum(inside, outside) < target) & (target < np.maximum(inside, outside))
        fallback = np.where(np.isinf(outside), 2 * taken, (inside + outside) / 2 - psi)
        step = np.where(bracketed, newton, fallback)
        # Where long steps have failed, go on with care.
        longest = np.where(self.has_missed[k] & ~near, 2 * np.abs(taken), np.inf)
        self.step[k] = np.copysign(np.minimum(np.abs(step), longest), step)
