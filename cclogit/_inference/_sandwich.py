"""Scores by set or subject, and the robust covariance built from them."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from cclogit._errors import DataError
from cclogit._likelihood import Observations
from cclogit._types import Floats, Indices


@dataclass(frozen=True)
class Sandwich:
    """A `root` (p, k) of a robust covariance, from `n_units` independent sets, subjects or clusters."""

    root: Floats
    n_units: int
    cluster: Hashable = None


def binomial_variance(rows: Observations, expected: Floats) -> Floats:
    return np.maximum(expected * (1 - expected / (rows.cases + rows.controls)), 0)


def sum_by(codes: Indices, rows: Floats) -> Floats:
    return np.column_stack([np.bincount(codes, column) for column in rows.T])


def unit_scores(rows: Observations, expected: Floats, conditional: bool) -> Floats:
    """The score of each set (times its weight), or of each row where there are no sets."""
    residuals = rows.cases - expected
    if rows.sets is None:
        return rows.exog * residuals[:, None]
    centred = rows.centred(rows.cases + rows.controls if conditional else binomial_variance(rows, expected))
    scores = sum_by(rows.sets, centred * residuals[:, None])
    return scores if rows.weights is None else scores * rows.weights[:, None]


def sandwich_of(
    rows: Observations, expected: Floats, root: Floats, conditional: bool, clusters: Indices | None, name: Hashable
) -> Sandwich:
    """By cluster, by set, or by subject where there are no sets. `root` is that of the model's covariance."""
    if clusters is not None or rows.sets is not None:
        moves = unit_scores(rows, expected, conditional) @ root @ root.T
        moves = moves if clusters is None else sum_by(clusters, moves)
        return from_moves(moves, len(moves), name)
    # A frequency record is many subjects, each with a residual of its own.
    subjects = rows.cases + rows.controls
    chance = expected / subjects
    spread = np.sqrt(rows.cases * (1 - chance) ** 2 + rows.controls * chance**2)
    return from_moves(rows.exog @ root @ root.T * spread[:, None], int(subjects.sum()), None)


def condensed(moves: Floats) -> Floats:
    """At most p rows with the same cross product."""
    if not np.isfinite(moves).all():
        return np.full((1, moves.shape[1]), np.nan)
    return np.asarray(np.linalg.qr(moves, mode="r"))


def from_moves(moves: Floats, n_units: int, cluster: Hashable) -> Sandwich:
    """The covariance is the cross product of the units' dfbetas."""
    if n_units < 2:
        unit = "set" if cluster is None else f"cluster of {cluster!r}"
        raise DataError(
            f"Robust errors need many independent units, but there is one {unit}. Use cov_type='nonrobust'."
        )
    factor = 1.0 if cluster is None else n_units / (n_units - 1)
    return Sandwich(condensed(moves).T * np.sqrt(factor), n_units, cluster)
