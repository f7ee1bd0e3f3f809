"""Solves with an information matrix, scaled so that the units of the columns do not matter."""

import numpy as np

from cclogit._types import Floats


def solve(matrix: Floats, right: Floats) -> Floats | None:
    """matrix^-1 right by Cholesky, or None where the matrix is not positive definite."""
    from scipy.linalg.lapack import dposv

    if not len(matrix):
        return np.zeros(right.shape)
    _, solution, failed = dposv(matrix, right, lower=1)
    return None if failed or not np.isfinite(solution).all() else solution


def invert(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix; NaN where it is not."""
    inverse = solve(matrix, np.eye(len(matrix)))
    return np.full(matrix.shape, np.nan) if inverse is None else (inverse + inverse.T) / 2


def inverse_root(matrix: Floats) -> Floats:
    """R such that R R' is the inverse of a positive definite matrix; NaN where it is not."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    if not len(matrix):
        return matrix
    upper, failed = dpotrf(matrix)
    return np.full(matrix.shape, np.nan) if failed else dtrtri(upper)[0]


def standardised_square(vector: Floats, root: Floats) -> tuple[float, int]:
    """v' (R R')^- v and the rank of R. Working from the root loses half as many digits as the covariance would."""
    if not (np.isfinite(vector).all() and np.isfinite(root).all()):
        return np.nan, len(vector)
    scale = np.linalg.norm(root, axis=1)
    if not (used := scale > 0).any():
        return 0.0, 0
    solution, _, rank, _ = np.linalg.lstsq(root[used] / scale[used, None], vector[used] / scale[used], rcond=1e-10)
    return float(solution @ solution), int(rank)


def quadratic_form(vector: Floats, covariance: Floats) -> tuple[float, int]:
    """v' C^- v and the rank of C, which may be singular."""
    if not (np.isfinite(vector).all() and np.isfinite(covariance).all()):
        return np.nan, len(vector)
    scale = np.sqrt(np.maximum(np.diag(covariance), 0))
    used = scale > 0
    values, vectors = np.linalg.eigh(covariance[np.ix_(used, used)] / np.outer(scale[used], scale[used]))
    kept = values > 1e-14 * len(values) * values.max(initial=0)
    projected = (vector[used] / scale[used]) @ vectors[:, kept]
    return float((projected**2 / values[kept]).sum()), int(kept.sum())


def free_directions(constraints: Floats, metric: Floats) -> Floats:
    """A basis (r, r - m) of the steps that leave ``constraints @ point`` as it is. The m rows must be independent."""
    scale = np.sqrt(np.diag(metric))
    full, _ = np.linalg.qr((constraints / scale).T, mode="complete")
    return full[:, len(constraints) :] / scale[:, None]


def moved_onto(point: Floats, constraints: Floats, values: Floats, covariance: Floats) -> Floats:
    """The point nearest in this covariance at which ``constraints @ point == values``."""
    spread = covariance @ constraints.T
    for _ in range(2):  # once more, to remove the rounding of an ill-conditioned first move
        point = point + spread @ np.linalg.solve(constraints @ spread, values - constraints @ point)
    return point
