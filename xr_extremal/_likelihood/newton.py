"""Newton's method for any likelihood, free or with one quantity ψ(p) held at a value.

Many problems advance in step, so that Python's cost is shared, but none affects another. Arrays
have one entry for each problem, and several problems may use the same row of data. Slow twin:
``best`` in tests/index/slow.py.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from .._arrays import Floats, Ints, Mask
from .cholesky import newton_steps

# Of the Newton decrement. It leaves each parameter within √1e-13 = 3e-7 standard errors.
_TOLERANCE = 1e-13
_ROUNDING = 1e-12  # of a log-likelihood, relative to its size and the number of its terms
# These three are conventions, which set the pace of a search and not where it converges.
_LEAST_RIDGE = 0.01  # for each value, of which a standardized one has an information near 1
_SHRINK, _SHORTEST = 3.0, 1e-7  # of a step that does not rise
_MOST_EVALUATIONS = 100  # fits to as few as 12 maxima that converge at all need about 20 at most
_SAME_MAXIMUM = 1e-9  # log-likelihoods this close differ only by the tolerance and by rounding


class Derivatives(NamedTuple):
    """A function of the parameters, as (problem), (problem, parameter) and so on."""

    value: Floats
    gradient: Floats
    hessian: Floats

    @classmethod
    def zeros(cls, count: int, n: int) -> Self:
        return cls(np.zeros(count), np.zeros((count, n)), np.zeros((count, n, n)))


class Likelihood(Protocol):
    @property
    def size(self) -> Ints:
        """The number of values in each row."""

    def __call__(self, rows: Ints, p: Floats) -> Derivatives:
        """The log-likelihood of these rows, in new arrays. Outside the model it is -inf or NaN."""


class Quantity(Protocol):
    """Numbered functions ψ(p), of which ``which`` picks one for each problem."""

    def __call__(self, which: Ints, p: Floats) -> Derivatives: ...

    def pivot(self, which: Ints, p: Floats, value: Floats) -> Ints:
        """A free parameter without bounds, which is to follow the others so that ψ is held."""

    def meet(self, which: Ints, p: Floats, value: Floats, pivot: Ints) -> Floats:
        """The value of the pivot at which ψ has this value, or NaN if there is none."""


class Bounds(NamedTuple):
    free: Mask  # (row, parameter); the others keep their starting values
    floor: Floats  # per parameter, as are the next two
    ceiling: Floats
    longest_step: Floats
    least_ridge: float = _LEAST_RIDGE  # less, where a search must follow a nearly level valley

    def clip(self, p: Floats) -> Floats:
        return np.minimum(np.maximum(p, self.floor), self.ceiling)

    def movable(self, rows: Ints, p: Floats, gradient: Floats) -> Mask:
        """The free parameters that do not press against a bound."""
        return self.free[rows] & np.where(gradient > 0, p < self.ceiling, p > self.floor)


class Held(NamedTuple):
    """The constraint ψ(p) = value."""

    quantity: Quantity
    which: Ints
    value: Floats
    slack: Floats  # a last step with a smaller decrement is taken on trust, to spare an evaluation


class Solutions(NamedTuple):
    """NaN where no local maximum was found."""

    parameters: Floats
    log_likelihood: Floats
    hessian: Floats
    multiplier: Floats  # Lagrange's: the derivative of the maximum in the value that is held
    evaluations: Ints


class _Surface(NamedTuple):
    """The log-likelihood on a surface of constant ψ, as a function of all but the pivot."""

    gradient: Floats
    hessian: Floats
    basis: Floats  # turns a step in the others into a step in all parameters
    multiplier: Floats
    multiplier_gradient: Floats


def _on_surface(here: Derivatives, psi: Derivatives, pivot: Ints) -> _Surface:
    """The reduced gradient and Hessian of the Lagrangian (Nocedal and Wright 2006, 15.3)."""
    each, identity = np.arange(pivot.size), np.eye(psi.gradient.shape[1])
    steepness = psi.gradient[each, pivot, None]
    multiplier = here.gradient[each, pivot, None] / steepness
    basis = np.repeat(identity[None], pivot.size, axis=0)
    basis[each, pivot] -= psi.gradient / steepness
    curved = (here.hessian - multiplier[..., None] * psi.hessian) @ basis
    return _Surface(
        gradient=here.gradient - multiplier * psi.gradient,
        hessian=basis.swapaxes(1, 2) @ curved,
        basis=basis,
        multiplier=multiplier[:, 0],
        multiplier_gradient=curved[each, pivot] / steepness,
    )


def maximise(
    likelihood: Likelihood,
    bounds: Bounds,
    rows: Ints,
    start: Floats,
    held: Held | None = None,
    budget: int = _MOST_EVALUATIONS,
) -> Solutions:
    """Climb from each start to a local maximum, with at most ``budget`` evaluations for each."""
    count, n = start.shape
    found = Solutions(
        parameters=np.full((count, n), np.nan),
        log_likelihood=np.full(count, np.nan),
        hessian=np.full((count, n, n), np.nan),
        multiplier=np.full(count, np.nan),
        evaluations=np.zeros(count, np.int64),
    )

    # These arrays hold only the problems that are still active. The first step is 0.
    active, p, size = np.arange(count), bounds.clip(start), likelihood.size[rows].astype(float)
    step, length, to_beat = np.zeros((count, n)), np.zeros(count), np.full(count, -np.inf)
    if held is not None:
        pivots = held.quantity.pivot(held.which, p, held.value)

    for evaluation in range(1, budget + 1):
        trial = bounds.clip(p + length[:, None] * step)
        if held is None:
            here = likelihood(rows, trial)
            gradient, hessian = here.gradient, here.hessian
            free = bounds.movable(rows, trial, gradient)
        else:
            each, which, pivot = np.arange(active.size), held.which[active], pivots[active]
            trial[each, pivot] = held.quantity.meet(which, trial, held.value[active], pivot)
            here = likelihood(rows, trial)
            surface = _on_surface(here, held.quantity(which, trial), pivot)
            gradient, hessian = surface.gradient, surface.hessian
            free = bounds.movable(rows, trial, gradient)
            free[each, pivot] = False
        found.evaluations[active] = evaluation

        newton = newton_steps(gradient, hessian, free, bounds.least_ridge * size)
        too_long_by = (np.abs(newton.step) / bounds.longest_step).max(1, initial=1.0)
        rose = here.value > to_beat
        concave = rose & (newton.ridge == 0)
        done = concave & (newton.decrement < _TOLERANCE)
        if held is not None:
            target = trial + newton.step
            trusted = concave & ~done & (newton.decrement < held.slack[active])
            trusted &= (too_long_by == 1) & (bounds.clip(target) == target).all(1)
            last = np.where(trusted[:, None], newton.step, 0.0)
            trial += (surface.basis @ last[..., None])[..., 0]
            here.value[trusted] += newton.decrement[trusted] / 2
            multiplier = surface.multiplier + (surface.multiplier_gradient * last).sum(1)
            done |= trusted
            found.multiplier[active[done]] = multiplier[done]
        if done.any():
            solved = active[done]
            found.parameters[solved], found.log_likelihood[solved] = trial[done], here.value[done]
            found.hessian[solved] = hessian[done]

        # From a trial that rose, take the new step. Otherwise try less of the old one.
        p = np.where(rose[:, None], trial, p)
        step = np.where(rose[:, None], newton.step / too_long_by[:, None], step)
        length = np.where(rose, 1.0, length / _SHRINK)
        to_beat = np.where(rose, here.value - _ROUNDING * (size + np.abs(here.value)), to_beat)
        going = np.flatnonzero(~done & (length >= _SHORTEST))
        if not going.size:
            break
        if going.size < active.size:
            active, rows, size, p = active[going], rows[going], size[going], p[going]
            step, length, to_beat = step[going], length[going], to_beat[going]
    return found


class Optima(NamedTuple):
    """Per row; NaN without a fit."""

    parameters: Floats
    covariance: Floats  # the inverse of minus the Hessian, and 0 for fixed parameters
    log_likelihood: Floats


def find_optima(
    likelihood: Likelihood, bounds: Bounds, starts: Floats, try_all: bool = False
) -> Optima:
    """From the first of the (row, start, parameter) values that succeeds, or from the best."""
    n_rows, n_starts, n = starts.shape
    parameters, hessian = np.full(starts.shape, np.nan), np.full((*starts.shape, n), np.nan)
    maxima, given = np.full((n_rows, n_starts), np.nan), np.asarray(~np.isnan(starts).any(2))

    def climb(chosen: Mask) -> None:
        if chosen.any():
            found = maximise(likelihood, bounds, np.nonzero(chosen)[0], starts[chosen])
            parameters[chosen], hessian[chosen] = found.parameters, found.hessian
            maxima[chosen] = found.log_likelihood

    if try_all:
        climb(given)
        good = maxima >= np.fmax.reduce(maxima, axis=1, keepdims=True) - _SAME_MAXIMUM
    else:
        first = np.arange(n_starts) == 0
        climb(given & first)
        climb(given & ~first & np.isnan(maxima[:, :1]))
        good = ~np.isnan(maxima)
    best = np.arange(n_rows), good.argmax(1)
    return Optima(parameters[best], _covariance(hessian[best], bounds.free), maxima[best])


def _covariance(hessian: Floats, free: Mask) -> Floats:
    """Each of its columns is the Newton step for a gradient that is a unit vector."""
    count, n = free.shape
    units, ridge = np.tile(np.eye(n), (count, 1)), np.ones(count * n)
    columns = newton_steps(units, hessian.repeat(n, axis=0), free.repeat(n, axis=0), ridge)
    return np.where(columns.ridge[:, None] == 0, columns.step, np.nan).reshape(count, n, n)
