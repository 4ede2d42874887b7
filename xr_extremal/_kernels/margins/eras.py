"""Remove slow change in mean and spread, which may differ by season, from normal scores.

The model is fitted to monthly sums. Its terms are a broken line with a knot every five years, two
harmonics of the year, those harmonics times the date, and one step where the record shows one.
"""

from typing import NamedTuple

import numpy as np

from ..util.cholesky import solve_positive
from ..util.jit import Floats, Ints, helper, kernel

_YEARS_PER_KNOT = 5
_VALUES_PER_KNOT = 400
_VALUES_PER_SEASONAL_TERM = 50
_RIDGE = 1e-5  # per value: a season alone leaves the harmonics nearly collinear
_SCORING_STEPS = 3
_CLEAR_STEP = 20.0  # a squared t-statistic, for the best of all places


class Eras(NamedTuple):
    edges: Ints  # of the months along the record
    years: Floats  # the middle of each
    seasonal: Floats  # (month, term): harmonics


def describe_eras(months: Ints) -> Eras:
    """From 12 * year + month - 1 for each step."""
    starts = np.flatnonzero(np.diff(months, prepend=months[0] - 1))
    years = (months[starts] + 0.5) / 12
    angles = 2 * np.pi * np.outer(years % 1, [1, 2])
    seasonal = np.column_stack([f(angles[:, k]) for k in range(2) for f in (np.cos, np.sin)])
    return Eras(np.append(starts, months.size), years, seasonal)


@kernel
def remove_eras(rows: Floats, eras: Eras) -> None:
    n_months = eras.years.size
    known_count = np.zeros(n_months)
    usual = _design(eras, known_count)
    usual_gram = np.zeros((0, 0))
    for row in range(rows.shape[0]):
        x, sums = rows[row], np.zeros((3, n_months))
        count, total, squares = sums[0], sums[1], sums[2]
        for i in range(n_months):
            n = first = second = 0.0
            for t in range(np.uint64(eras.edges[i]), np.uint64(eras.edges[i + 1])):
                if x[t] == x[t]:
                    n, first, second = n + 1, first + x[t], second + x[t] * x[t]
            count[i], total[i], squares[i] = n, first, second
        same = True  # as for neighbours without gaps
        for i in range(n_months):
            same &= count[i] == known_count[i]
        if not same:
            known_count, usual = count, _design(eras, count)
            if usual.n_terms:
                usual_gram = _gram(usual, count)
        if usual.n_terms == 0:
            continue
        design, gram = usual, usual_gram
        mean = _project(design, gram, total)
        place = _find_step(design, gram, count, total, mean)
        if place >= 0:
            design = _design(eras, count)
            for i in range(place, n_months):
                design.terms[i, 0] = 1.0
            gram = _gram(design, count)
            mean = _project(design, gram, total)
        for i in range(n_months):
            squares[i] += mean[i] * (count[i] * mean[i] - 2 * total[i])
        precision = _smooth_precision(design, gram, count, squares)
        for i in range(n_months):
            centre, factor = mean[i], np.sqrt(precision[i])
            for t in range(np.uint64(eras.edges[i]), np.uint64(eras.edges[i + 1])):
                x[t] = (x[t] - centre) * factor


class _Design(NamedTuple):
    """Each month has the shared terms, the step among them, and two neighbouring knots."""

    terms: Floats  # (month, term): the step, the seasonal terms, then the two knots' weights
    first_knot: Ints  # per month
    n_terms: int


@helper
def _design(eras: Eras, count: Floats) -> _Design:
    """Knots are spread over the row's own span."""
    n, start, end = 0.0, np.inf, -np.inf
    for i in range(count.size):
        if count[i]:
            n, start, end = n + count[i], min(start, eras.years[i]), eras.years[i]
    span = end - start if end > start else 1.0
    pieces = max(1, min(int(span / _YEARS_PER_KNOT + 0.5), int(n / _VALUES_PER_KNOT)))
    n_seasonal = 10 if n >= 10 * _VALUES_PER_SEASONAL_TERM else 0
    terms, first_knot = np.zeros((count.size, n_seasonal + 3)), np.zeros(count.size, np.int64)
    for i in range(count.size):
        if count[i]:
            time = (eras.years[i] - start) / span
            first_knot[i] = min(int(time * pieces), pieces - 1)
            terms[i, n_seasonal + 2] = time * pieces - first_knot[i]
            terms[i, n_seasonal + 1] = 1 - terms[i, n_seasonal + 2]
            factor = 1.0
            for j in range(n_seasonal):
                factor *= 2 * time - 1 if j == 4 or j == 8 else 1.0
                terms[i, 1 + j] = factor * eras.seasonal[i, j % 4]
    return _Design(terms, first_knot, (n_seasonal + 2 + pieces) * (end > start))


@helper
def _gram(design: _Design, count: Floats) -> Floats:
    terms, gram = design.terms, np.zeros((design.n_terms, design.n_terms))
    n, shared = 0.0, terms.shape[1] - 2
    for i in range(count.size):
        n, knot = n + count[i], np.uint64(shared + design.first_knot[i])
        for j in range(shared):
            for k in range(j + 1):
                gram[j, k] += count[i] * terms[i, j] * terms[i, k]
        left, right = count[i] * terms[i, -2], count[i] * terms[i, -1]
        following = knot + np.uint64(1)
        for k in range(shared):
            gram[knot, k] += left * terms[i, k]
            gram[following, k] += right * terms[i, k]
        gram[knot, knot] += left * terms[i, -2]
        gram[following, knot] += right * terms[i, -2]
        gram[following, following] += right * terms[i, -1]
    for j in range(design.n_terms):
        gram[j, j] += _RIDGE * n
    return gram


@helper
def _project(design: _Design, gram: Floats, totals: Floats) -> Floats:
    """The least-squares curve through values that are given as totals per month."""
    terms, shared = design.terms, design.terms.shape[1] - 2
    moments, fitted = np.zeros(design.n_terms), np.zeros(design.n_terms)
    for i in range(totals.size):
        knot = shared + design.first_knot[i]
        for j in range(shared):
            moments[j] += totals[i] * terms[i, j]
        moments[knot] += totals[i] * terms[i, -2]
        moments[knot + 1] += totals[i] * terms[i, -1]
    solve_positive(gram, 0.0, moments, np.zeros(gram.shape), fitted)
    curve = np.empty(totals.size)
    for i in range(totals.size):
        knot = shared + design.first_knot[i]
        value = fitted[knot] * terms[i, -2] + fitted[knot + 1] * terms[i, -1]
        for j in range(shared):
            value += fitted[j] * terms[i, j]
        curve[i] = value
    return curve


@helper
def _find_step(design: _Design, gram: Floats, count: Floats, total: Floats, mean: Floats) -> int:
    """Where the residuals' running sum is furthest from 0, or -1 if no clear step lies there."""
    running = furthest = squares = lagged = previous = months = 0.0
    place = 0
    for i in range(count.size):
        if count[i]:
            if abs(running) > furthest:
                furthest, place = abs(running), i
            running += total[i] - count[i] * mean[i]
            residual = (total[i] - count[i] * mean[i]) / np.sqrt(count[i])
            squares, lagged = squares + residual * residual, lagged + residual * previous
            previous, months = residual, months + 1
    after = np.zeros(count.size)
    for i in range(place, count.size):
        after[i] = count[i]
    explained, unexplained = _project(design, gram, after), 0.0
    for i in range(place, count.size):
        unexplained += count[i] * (1 - explained[i])
    persistence = min(max(lagged / squares, 0.0), 0.9) if squares > 0 else 0.0
    noise = squares / months * (1 + persistence) / (1 - persistence)
    return place if furthest * furthest > _CLEAR_STEP * noise * unexplained else -1


@helper
def _smooth_precision(design: _Design, gram: Floats, count: Floats, squares: Floats) -> Floats:
    """Fit the same terms to the log variance, by Fisher scoring."""
    n = total = 0.0
    for i in range(count.size):
        n, total = n + count[i], total + squares[i]
    work = np.zeros((2, count.size))
    precision, score = work[0], work[1]
    for i in range(count.size):
        precision[i] = n / max(total, 1e-12)
    for _ in range(_SCORING_STEPS):
        for i in range(count.size):
            score[i] = squares[i] * precision[i] - count[i]
        step = _project(design, gram, score)
        for i in range(count.size):
            precision[i] *= np.exp(-min(max(step[i], -1.0), 1.0))
    return precision
