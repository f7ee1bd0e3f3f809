"""The non-central hypergeometric distribution of the exposed cases, given a table's margins."""

from collections.abc import Iterator

import numpy as np

from cclogit._classical._counts import Fourfold
from cclogit._errors import LimitError
from cclogit._solver import find_root
from cclogit._types import Floats, Indices

MOST_TERMS = 20_000_000


def fitted_cells(tables: Fourfold, log_ratio: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The four cells that have each table's margins and this odds ratio, each to full relative accuracy."""
    a, b, c, d = tables.cells
    ratio = np.exp(np.clip(log_ratio, -250, 250))
    return (
        _corner(a + b, c + d, a + c, ratio),
        _corner(a + b, c + d, b + d, 1 / ratio),
        _corner(c + d, a + b, a + c, 1 / ratio),
        _corner(c + d, a + b, b + d, ratio),
    )


def _corner(row: Floats, other_row: Floats, column: Floats, ratio: float) -> Floats:
    """The root x of x (other_row - column + x) = ratio (row - x) (column - x), in the form that does not cancel."""
    linear = ratio * (row + column) + (other_row - column)
    cross = row * other_row + column * (row + other_row - column)
    root = np.sqrt((ratio * (row - column)) ** 2 + (other_row - column) ** 2 + 2 * ratio * cross)
    positive = linear > 0
    return np.where(positive, 2 * ratio * row * column, root - linear) / np.where(
        positive, linear + root, 2 * (1 - ratio)
    )


def fitted_moments(tables: Fourfold, log_ratio: float) -> tuple[Floats, Floats]:
    """Each table's a less its fitted value, and the large-sample variance of a."""
    a, b, c, d = fitted_cells(tables, log_ratio)
    return np.where(a < b, tables.a - a, b - tables.b), 1 / (1 / a + 1 / b + 1 / c + 1 / d)


def distributions(tables: Fourfold, log_ratio: float, depth: float) -> Iterator[tuple[Indices, Floats, Floats]]:
    """Probabilities down to exp(-depth), for groups of tables of similar spread.

    Yields the tables (G,), the first value less the observed one (G,), and the probabilities from there on (G, W).
    """
    excess, variance = fitted_moments(tables, log_ratio)
    reach = np.ceil(depth / 3 + np.sqrt(depth**2 / 9 + 2 * depth * (variance + 1)))  # Bernstein's inequality
    first = np.maximum(np.rint(-excess) - reach, -np.minimum(tables.a, tables.d))
    last = np.minimum(np.rint(-excess) + reach, np.minimum(tables.b, tables.c))
    if (last - first).sum() > MOST_TERMS:
        raise LimitError(
            f"The hypergeometric sums would need {(last - first).sum():.2g} terms, past the limit of {MOST_TERMS:,}. "
            "With counts so large, the Mantel-Haenszel estimate with Wald or Cornfield limits is as good."
        )
    octaves = np.frexp(last - first)[1]
    for octave in np.unique(octaves):
        group = np.flatnonzero(octaves == octave)
        shift = first[group, None] + np.arange((last - first)[group].max())
        a, b, c, d = (cell[group, None] for cell in tables.cells)
        inside = shift < last[group, None]
        rise = np.where(inside, (b - shift) * (c - shift) / ((a + shift + 1) * (d + shift + 1)), 1)
        logs = np.zeros((len(group), shift.shape[1] + 1))
        np.cumsum(np.where(inside, np.log(rise) + log_ratio, -np.inf), axis=1, out=logs[:, 1:])
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        yield group, first[group], chances / chances.sum(axis=1, keepdims=True)


def exact_moments(tables: Fourfold, log_ratio: float) -> tuple[Floats, Floats]:
    """Each table's a less its mean, and its variance."""
    excess, variance = np.empty((2, len(tables)))
    for group, first, chances in distributions(tables, log_ratio, 45):
        values = first[:, None] + np.arange(chances.shape[1])
        mean = (chances * values).sum(axis=1)
        excess[group], variance[group] = -mean, (chances * (values - mean[:, None]) ** 2).sum(axis=1)
    return excess, variance


def extreme_side(tables: Fourfold) -> int:
    """1 if the exposed cases are as many as the margins allow, -1 if as few, otherwise 0."""
    return int(not (tables.b * tables.c).any()) - int(not (tables.a * tables.d).any())


def rough_estimate(tables: Fourfold) -> tuple[float, float]:
    """A log odds ratio and an error that are always finite, to start a search from."""
    small = 0.5 / tables.n.max()
    start = float(np.log((tables.total(tables.q) + small) / (tables.total(tables.r) + small)))
    return start, min(1.0, tables.total(fitted_moments(tables, start)[1]) ** -0.5)


def matching_ratio(tables: Fourfold, short: float = 0.0) -> float:
    """The log odds ratio at which the mean of the exposed cases falls `short` of the observed number."""
    return find_root(lambda value: short - tables.total(exact_moments(tables, value)[0]), *rough_estimate(tables))
