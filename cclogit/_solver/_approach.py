"""Cheap steps towards a maximum, for where the score costs far less than the information."""

from collections.abc import Callable

import numpy as np

from cclogit._solver._linalg import inverse_root
from cclogit._types import Floats

_MOST_STEPS = 30


def approach(
    slope: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    at_start: tuple[float, Floats],
    metric: Floats,
    tol: float,
) -> tuple[Floats, int]:
    """A point from which Newton's step should be shorter than `tol`, and the steps taken; `start` if they go badly.

    These are BFGS steps, in coordinates where `metric` is the identity. The directions that no step has tried yet get
    the curvature of the last one.
    """
    root = inverse_root(metric)
    point, height, score = start, at_start[0], at_start[1] @ root
    pairs: list[tuple[Floats, Floats, float]] = []
    for steps in range(_MOST_STEPS):
        step = _direction(score, pairs)
        if step @ score < (10 * tol) ** 2 / 30:
            return point + root @ step, steps
        with np.errstate(all="ignore"):
            higher, later = slope(point + root @ step)
            later = later @ root
            bend = float(step @ (score - later))
        if not (higher >= height - 1e-12 * abs(height) and bend > 0):
            return (point, steps) if step @ score < 1 else (start, 0)
        pairs.append((step, score - later, bend))
        point, height, score = point + root @ step, higher, later
    return start, 0


def _direction(score: Floats, pairs: list[tuple[Floats, Floats, float]]) -> Floats:
    direction, shares = score.copy(), []
    for step, change, bend in reversed(pairs):
        shares.append(step @ direction / bend)
        direction -= shares[-1] * change
    if pairs:
        direction *= pairs[-1][2] / (pairs[-1][1] @ pairs[-1][1])
    for (step, change, bend), share in zip(pairs, reversed(shares), strict=True):
        direction += (share - change @ direction / bend) * step
    return direction
