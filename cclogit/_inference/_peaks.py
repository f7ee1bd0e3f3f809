"""The search for the highest peak of a penalised likelihood, which need not be concave."""

from cclogit._inference._problem import Problem
from cclogit._likelihood import Penalty
from cclogit._solver import TOLERANCE, Maximum, maximise, solve
from cclogit._types import Floats

_NEGLIGIBLE = 0.01
"""A penalty that moves the maximum by less than a tenth of a standard error makes no second peak worth a search."""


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
    unpenalised = maximise(problem.likelihood, null_point, problem.metric, basis=basis, maxiter=6).point
    objective = penalty.on(problem.likelihood)
    for start in (null_point, unpenalised, null_point + 3 * (found.point - null_point)):
        other = maximise(
            objective, start, problem.metric, basis=basis, secant=not penalty.has_curvature, maxiter=40, tol=tol
        )
        if other.converged and other.evaluation.loglike > found.evaluation.loglike + 1e-7:
            found = other
    return found
