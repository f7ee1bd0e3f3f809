"""R's splines and polynomials, column for column. Each has a function that learns, and one that applies the lesson."""

from typing import Any

import numpy as np

from cclogit._errors import DataError, FormulaError
from cclogit._formula._basic import constants, flag, whole_number
from cclogit._formula._lessons import Lesson, Observed, figures, mean_of, quantiles_of
from cclogit._formula._limits import check_width
from cclogit._types import Floats

_TIED = 0.05
"""rms moves an outer knot off a lowest or highest value that this share of the rows have."""


def learn_ns(
    x: Observed, df: Any = None, knots: Any = None, intercept: Any = False, boundary_knots: Any = None
) -> Lesson:
    with_first = flag(intercept, "intercept")
    values, counts = x.numbers("ns()", finite=True)
    ends = values[[0, -1]] if boundary_knots is None else np.sort(constants(boundary_knots, "Boundary.knots"))
    if len(ends) != 2 or not 0 < ends[1] - ends[0] < np.inf:
        raise DataError("ns() needs two different boundary knots. Check that the column varies, and Boundary.knots=.")
    if knots is not None:
        inner = np.sort(constants(knots, "knots"))
        if df is not None and whole_number(df, "df") != len(inner) + 1 + with_first:
            raise FormulaError(f"{len(inner)} knots make df={len(inner) + 1 + with_first}. Leave df= out.")
    else:
        count = 0 if df is None else whole_number(df, "df", 1 + with_first) - 1 - with_first
        check_width(count + 1, "this spline")
        if count >= len(np.unique(values)):
            raise DataError("df must be below the number of distinct values. Lower it.")
        inside = (values >= ends[0]) & (values <= ends[1])
        if count and not inside.any():
            raise DataError("no value lies between the boundary knots. Widen Boundary.knots=.")
        shares = np.linspace(0, 1, count + 2)[1:-1]
        inner = quantiles_of(values[inside], None if counts is None else counts[inside], shares) if count else shares
    check_width(len(inner) + 1, "this spline")
    if ((inner <= ends[0]) | (inner >= ends[1])).any():
        raise DataError(
            f"the knots ({figures(inner)}) must lie strictly between {figures(ends[0])} and {figures(ends[1])}; tied "
            "values can put one on the boundary. Use a smaller df, or choose knots=c(...)."
        )
    state = {"knots": inner.tolist(), "boundary": ends.tolist(), "intercept": with_first}
    return Lesson(state, f"knots {figures(inner)}; boundary {figures(ends)}")


def ns(x: Floats, state: dict[str, Any]) -> Floats:
    """Cubic B-splines, turned so that none bends at the boundary, and continued straight beyond it."""
    from scipy.interpolate import BSpline

    low, high = state["boundary"]
    knots = np.array([low] * 4 + state["knots"] + [high] * 4)
    kept = np.eye(len(knots) - 4)[:, 0 if state["intercept"] else 1 :]
    bends = BSpline(knots, kept, 3)([low, high], nu=2)
    spline = BSpline(knots, kept @ np.linalg.qr(bends.T, mode="complete")[0][:, 2:], 3)
    within = np.clip(x, low, high)
    slopes = spline([low, high], nu=1)[(x > high).astype(np.intp)]
    return spline(within) + (x - within)[:, None] * slopes


def learn_rcs(x: Observed, parms: Any = 5) -> Lesson:
    given = constants(parms, "the knots")
    check_width(given[0] - 1 if len(given) == 1 else len(given) - 1, "this spline")
    knots = np.unique(given) if len(given) != 1 else _default_knots(x, whole_number(parms, "the number of knots", 3))
    if len(knots) < 3 or not np.isfinite(knots).all():
        raise DataError("rcs() needs three different knots or more. Give them, as in rcs(x, c(10, 20, 30)).")
    return Lesson({"knots": knots.tolist()}, f"knots {figures(knots)}")


def _default_knots(x: Observed, count: int) -> Floats:
    """Harrell's quantiles. Where ties make rms search for other knots, the user is asked for them."""
    values, counts = x.numbers("rcs()", finite=True)
    counts = np.ones(len(values)) if counts is None else counts
    distinct, where = np.unique(values, return_inverse=True)
    shares = np.bincount(where, counts) / counts.sum()
    refusal = DataError(
        f"the column has too few distinct values, or too many ties, to place {count} knots. Ask for fewer, or give "
        "them, as in rcs(x, c(10, 20, 30))."
    )
    if counts.sum() < 6 or len(distinct) - 2 <= count:
        raise refusal
    first, last = (shares[end] >= _TIED > shares[1:-1].max() for end in (0, -1))
    inside = (values > (distinct[1] if first else -np.inf)) & (values < (distinct[-2] if last else np.inf))
    values, counts, free = values[inside], counts[inside], count - int(first) - int(last)
    outer = 0.1 if count == 3 else 0.05 if count <= 6 else 0.025
    knots = quantiles_of(values, counts, np.linspace(0.5 if free <= 2 else outer, 1 - outer, free))
    if counts.sum() < 100 and free > 1:  # the outer knots are then the fifth value from each end
        ends = np.cumsum(counts)
        if ends[-1] < 5:
            raise refusal
        fifth = values[np.searchsorted(ends, [5, ends[-1] - 4])]
        knots[0], knots[-1] = knots[0] if first else fifth[0], knots[-1] if last else fifth[1]
    if len(np.unique(knots)) < free:
        raise refusal
    return np.unique([*distinct[1 : 1 + first], *knots, *distinct[len(distinct) - 1 - last : -1]])


def rcs(x: Floats, state: dict[str, Any]) -> Floats:
    """x itself, then truncated cubics that are straight beyond the last knot, over the squared span of the knots."""
    knots = np.array(state["knots"])
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    near, far = knots[-2:]
    tail = (cubes[:, -1:] * (near - knots[:-2]) - cubes[:, -2:-1] * (far - knots[:-2])) / (far - near)
    return np.column_stack([x, (cubes[:, :-2] + tail) / (far - knots[0]) ** 2])


def learn_poly(x: Observed, degree: Any = 1, *, raw: Any = False) -> Lesson:
    """The recurrence p[k+1] = (x - centre[k]) p[k] - (norm[k] / norm[k-1]) p[k-1], for polynomials of length 1."""
    top = whole_number(degree, "degree", 1)
    check_width(top, "this polynomial")
    if flag(raw, "raw"):
        return Lesson({"degree": top})
    values, counts = x.numbers("poly()", finite=True)
    if top >= len(np.unique(values)) or top > 25:
        raise DataError(
            "the degree must be below the number of distinct values, and 25 at most. Lower it, or use ns()."
        )
    weights = np.ones(len(values)) if counts is None else counts
    mean = mean_of(values, counts)
    centres, lengths = [], [float(np.sqrt(weights.sum()))]
    before, current = np.zeros(len(values)), np.full(len(values), 1 / lengths[0])
    for _ in range(top):
        centres.append(float(weights @ ((values - mean) * current**2)))
        following = (values - mean - centres[-1]) * current - lengths[-1] * before
        lengths.append(float(np.sqrt(weights @ following**2)))
        before, current = current, following / lengths[-1]
    state = {"mean": mean, "centres": centres, "lengths": lengths}
    return Lesson(state, f"orthogonal over {weights.sum():,.0f} values with mean {figures(mean)}")


def poly(x: Floats, state: dict[str, Any]) -> Floats:
    if "degree" in state:
        return x[:, None] ** np.arange(1, state["degree"] + 1)
    lengths = state["lengths"]
    columns = [np.zeros(len(x)), np.full(len(x), 1 / lengths[0])]
    for k, centre in enumerate(state["centres"]):
        columns.append(((x - state["mean"] - centre) * columns[-1] - lengths[k] * columns[-2]) / lengths[k + 1])
    return np.column_stack(columns[2:])
