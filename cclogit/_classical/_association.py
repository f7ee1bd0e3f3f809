"""Tests that exposure and disease are unrelated within strata."""

import numpy as np

from cclogit._classical._counts import Tables
from cclogit._errors import CclogitError, listing
from cclogit._solver import quadratic_form
from cclogit._types import Floats


def null_moments(tables: Tables) -> tuple[Floats, Floats]:
    """Cases observed less expected at each level (K,), and their covariance (K, K)."""
    at_level, size = tables.cases + tables.controls, tables.n_cases + tables.n_controls
    share = tables.repeats / size
    excess = (share * tables.n_controls) @ tables.cases - (share * tables.n_cases) @ tables.controls
    covariance = -(at_level.T * (share * tables.n_cases * tables.n_controls / (size * (size - 1)))) @ at_level
    # Each row sums to 0, which gives the diagonal without cancellation.
    np.fill_diagonal(covariance, 0)
    np.fill_diagonal(covariance, -covariance.sum(axis=1))
    return excess, covariance


def corrected(excess: float, variance: float, correction: float) -> float:
    """A chi-squared statistic on one degree of freedom; 0 where there is no information."""
    return max(abs(excess) - correction, 0.0) ** 2 / variance if variance > 0 else 0.0


def general_statistic(tables: Tables, correction: bool) -> tuple[float, int]:
    excess, covariance = null_moments(tables)
    if len(excess) == 2:
        return corrected(excess[1], covariance[1, 1], correction / 2), 1
    return quadratic_form(excess[1:], covariance[1:, 1:])


def trend_statistic(tables: Tables, scores: Floats, correction: float) -> float:
    excess, covariance = null_moments(tables)
    variance = -(covariance * np.subtract.outer(scores, scores) ** 2).sum() / 2
    return corrected(excess @ (scores - scores[0]), variance, correction)


def half_spacing(scores: Floats) -> float:
    gaps = np.diff(np.unique(scores))
    if np.ptp(gaps) > 1e-9 * gaps.max():
        raise CclogitError(
            f"A continuity correction needs equally spaced scores, and {listing(scores)} are not. Use correction=False."
        )
    return float(gaps[0] / 2)
