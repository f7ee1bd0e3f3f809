"""Roots of monotone functions, as confidence limits need them."""

from collections.abc import Callable
from functools import cache

import numpy as np

_MOST_DOUBLINGS = 80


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
