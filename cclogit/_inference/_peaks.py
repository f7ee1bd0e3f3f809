"""The search for the highest peak of a penalised likelihood, which need not be concave."""

from functools import partial

import numpy as np

from cclogit._inference._problem import Problem
from cclogit._likelihood import Penalty
from cclogit._solver import TOLERANCE, Maximum, Objective, maximise, solve
from cclogit._types import Floats

_NEGLIGIBLE = 0.01
"""A penalty that moves the maximum by less than a tenth of a standard error makes no second peak worth a search."""
_CLEARLY_HIGHER, _MOST_LEGS = 1e-3, 12


def is_negligible(problem: Problem, peak: Floats, basis: Floats | None = None, *, margin: float = 1) -> bool:
    _, score, information = problem.likelihood.evaluate(peak)
    if basis is not None:
        score, information = basis.T @ score, basis.T @ information @ basis
    step = solve(information, score)
    return step is not None and bool(margin * score @ step < _NEGLIGIBLE)


def highest_peak(
    problem: Problem,
    penalty: Penalty,
    found: Maximum,
    null_point: Floats,
    basis: Floats | None = None,
    tol: float = TOLERANCE,
) -> Maximum:
    """`found`, or a higher peak along the same free directions.

    An outlying covariate makes two: one near zero, where the outlier still adds information, and one near the
    unpenalised maximum. So the climb is repeated from both of these, and from beyond the peak that was found.
    """
    if not (penalty.may_have_peaks and found.converged) or is_negligible(problem, found.point, basis):
        return found
    objective = penalty.on(problem.likelihood)
    climb = partial(maximise, objective, metric=problem.metric, basis=basis, secant=not penalty.has_curvature, tol=tol)
    beyond = null_point + 3 * (found.point - null_point)
    for start in (null_point, *_towards_the_maximum(problem, objective, null_point, basis), beyond):
        other = climb(start, maxiter=40)
        if not other.converged and other.evaluation.loglike > found.evaluation.loglike + _CLEARLY_HIGHER:
            found = climb(other.point, maxiter=100)  # converged or not, a lower peak is not the answer
        elif other.converged and other.evaluation.loglike > found.evaluation.loglike + 1e-7:
            found = other
    return found


def _towards_the_maximum(problem: Problem, objective: Objective, start: Floats, basis: Floats | None) -> list[Floats]:
    """The end of the first leg of the unpenalised climb, and of any later leg where the objective is highest.

    The climb crawls until it has got past an outlier, and under separation it runs far beyond the peak.
    """
    ends = []
    for _ in range(_MOST_LEGS):
        leg = maximise(problem.likelihood, start, problem.metric, basis=basis, maxiter=6, tol=1e-5)
        ends.append(start := leg.point)
        if leg.converged or not leg.iterations:
            break
    if len(ends) == 1:
        return ends
    with np.errstate(all="ignore"):
        best = np.nan_to_num([objective.evaluate(end).loglike for end in ends], nan=-np.inf).argmax()
    return [ends[0], ends[best]] if best else ends[:1]
