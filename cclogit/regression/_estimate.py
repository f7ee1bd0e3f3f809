"""The maximum of a problem's likelihood, or its limit under separation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cclogit._solver._linalg import inverse_root
from cclogit._solver._newton import TOLERANCE, Maximum, maximise
from cclogit._solver._separation import has_collapsed
from cclogit._types import Floats, Mask
from cclogit.regression._peaks import highest_peak
from cclogit.regression._problem import Problem

_PATIENCE = 15
"""Newton steps after which separation is suspected. Ordinary fits take 4 to 8."""


@dataclass(frozen=True)
class Divergence:
    """How the coefficients run off under separation.

    Attributes
    ----------
    direction : (p,) along which every row that is not `undecided` comes to be fitted perfectly
    undecided : (n,)
    null : (m, p) the changes of the coefficients that the undecided rows cannot see
    rises, falls : (p,) whether each coefficient can go to inf, and to -inf, with the likelihood at its highest
    """

    direction: Floats
    undecided: Mask
    null: Floats
    rises: Mask
    falls: Mask

    @property
    def ends(self) -> Floats:
        """inf or -inf for a coefficient that must diverge, NaN for one left undetermined, 0 for the others."""
        ends = np.select([self.rises & self.falls, self.rises, self.falls], [np.nan, np.inf, -np.inf], 0.0)
        if not np.isinf(ends).any():
            # Several terms would each do alone, so none must diverge; those that do along `direction` are named.
            ends = np.select([self.direction > 0, self.direction < 0], [np.inf, -np.inf], ends)
        return ends


@dataclass(frozen=True)
class Estimate:
    """Coefficients (p,) and a `root` (p, r) of their covariance under the model, both 0 for columns left out.

    Under separation they are one solution of the limiting fit. `loglike` includes any penalty. The covariance is
    kept as root @ root.T, so that contrasts of nearly collinear columns stay accurate.
    """

    coefficients: Floats
    root: Floats
    loglike: float
    converged: bool
    iterations: int
    divergence: Divergence | None = None


def estimate(
    problem: Problem,
    *,
    firth: bool = False,
    start: Floats | None = None,
    maxiter: int = 100,
    tol: float = TOLERANCE,
    report: Callable[[float], None] | None = None,
) -> Estimate:
    """`start` holds the kept coefficients."""
    null_point = problem.likelihood.start
    climb = partial(maximise, problem.objective(firth), metric=problem.metric, secant=firth, tol=tol, report=report)
    first = maxiter if firth else min(maxiter, _PATIENCE)
    found = (
        climb(null_point, maxiter=first)
        if start is None
        else climb(problem.point(start), refuge=null_point, maxiter=first)
    )
    if firth:
        return _in_coefficients(problem, highest_peak(problem, found, null_point, tol=tol))
    if found.converged and not has_collapsed(found.evaluation.information, problem.metric, tol):
        return _in_coefficients(problem, found)

    if problem.study is not None and maxiter:
        limiting = _limiting_fit(problem, maxiter, tol)
        if limiting is not None:
            return replace(limiting, iterations=found.iterations + limiting.iterations)
    if not found.converged:
        more = climb(found.point, maxiter=maxiter - found.iterations)
        found = replace(more, iterations=found.iterations + more.iterations)
    if problem.study is None and has_collapsed(found.evaluation.information, problem.metric, tol):
        found = replace(found, converged=False)  # without the rows, separation cannot be ruled out
    return _in_coefficients(problem, found)


def _in_coefficients(problem: Problem, found: Maximum) -> Estimate:
    to_params = problem.likelihood.to_params
    with np.errstate(over="ignore", invalid="ignore"):  # only where the fit has not converged, and says so
        root = to_params @ inverse_root(found.evaluation.information)
    return Estimate(to_params @ found.point, root, found.evaluation.loglike, found.converged, found.iterations)


def _limiting_fit(problem: Problem, maxiter: int, tol: float) -> Estimate | None:
    cone = problem.cone(problem.kept)
    separation = cone.separation()
    if separation is None:
        return None
    limit = problem.limit(separation.undecided)
    if not limit.null:
        return None  # the rows that are left identify everything, so the direction was rounding error
    null = np.array(list(limit.null.values()))
    direction = np.zeros(null.shape[1])
    direction[problem.kept] = separation.direction
    rises, falls = direction > 0, direction < 0
    if len(null) > 1:
        for place, column in enumerate(problem.kept):
            if null[:, column].any():
                rises[column] = rises[column] or cone.reaches(place, 1)
                falls[column] = falls[column] or cone.reaches(place, -1)
    found = maximise(limit.likelihood, limit.likelihood.start, limit.metric, maxiter=maxiter, tol=tol)
    divergence = Divergence(direction, separation.undecided, null, rises, falls)
    return replace(_in_coefficients(limit, found), divergence=divergence)
