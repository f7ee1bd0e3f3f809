"""Roots of monotone functions, as confidence limits need them."""

from collections.abc import Callable
from functools import cache

import numpy as np

from cclogit._solver._linalg import solve
from cclogit._solver._newton import Objective
from cclogit._types import Floats

_MOST_DOUBLINGS = 80
_MOST_CONTOUR_STEPS = 15


def find_root(rising: Callable[[float], float], start: float, step: float, *, precision: float = 1e-13) -> float:
    """Where a rising function crosses 0; infinite if it never does. `step` is a fair first distance to try."""
    from scipy.optimize import brentq

    rising = cache(rising)
    if rising(start) == 0:
        return start
    sign = 1.0 if rising(start) < 0 else -1.0
    near = start
    for doublings in range(_MOST_DOUBLINGS):
        far = near + sign * step * 2.0**doublings
        if sign * rising(far) >= 0:
            return float(brentq(rising, min(near, far), max(near, far), xtol=precision * step, rtol=1e-15))
        near = far
    return sign * np.inf


def profile_limit(drop: Callable[[float], float], z: float, side: float, start: float, step: float) -> float:
    """Where the profile log-likelihood has fallen by z^2 / 2, on the upper (`side` 1) or the lower side (-1).

    `drop` gives the fall at a value. Its square root is nearly a straight line, so few trials are needed.
    """

    def rising(value: float) -> float:
        return side * (float(np.sqrt(2 * np.clip(drop(value), 0, 1e12))) - z)

    return find_root(rising, start, step, precision=1e-9)


def contour_point(
    objective: Objective,
    peak: Floats,
    covariance: Floats,
    row: Floats,
    highest: float,
    z: float,
    side: int,
    exact: bool,
) -> Floats | None:
    """Where ``row @ point`` is most extreme on the contour z^2 / 2 below the peak; None if the steps do not close in.

    Each step goes to that place on the quadratic through the last point (Venzon and Moolgavkar 1988). The error left
    is the cube of the last step, or its square unless the information is the `exact` curvature.
    """
    along = covariance @ row
    point, last = peak + side * z * along / np.sqrt(row @ along), z**2
    for _ in range(_MOST_CONTOUR_STEPS):
        with np.errstate(all="ignore"):
            height, score, information = objective.evaluate(point)
            if (solved := solve(information, np.column_stack([score, row]))) is None:
                return None
            up, along = solved.T
            step = up + side * along * np.sqrt((2 * (height - highest) + z**2 + score @ up) / (row @ along))
            length = step @ information @ step
        if not (length < last and score @ up < 1e4):  # past that the curvature is gone, and the step is rounding error
            return None
        point, last = point + step, length
        if length < (1e-6 if exact else 1e-9):
            return point if side * row @ (point - peak) > 0 else None
    return None
