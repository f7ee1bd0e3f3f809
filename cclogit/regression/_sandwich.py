"""Scores by set or subject, and the robust covariance built from them."""

from collections.abc import Hashable

import numpy as np

from cclogit._errors import DataError
from cclogit._likelihood._study import Study
from cclogit._types import Floats, Indices
from cclogit.regression._fit import Fit, Sandwich


def binomial_variance(study: Study, expected: Floats) -> Floats:
    return np.maximum(expected * (1 - expected / (study.cases + study.controls)), 0)


def sum_by(codes: Indices, rows: Floats) -> Floats:
    return np.column_stack([np.bincount(codes, column) for column in rows.T])


def unit_scores(study: Study, expected: Floats, conditional: bool) -> Floats:
    """The score of each set (times its weight), or of each row where there are no sets."""
    residuals = study.cases - expected
    if study.sets is None:
        return study.exog * residuals[:, None]
    centred = study.centred(study.cases + study.controls if conditional else binomial_variance(study, expected))
    scores = sum_by(study.sets, centred * residuals[:, None])
    return scores if study.weights is None else scores * study.weights[:, None]


def dfbeta(fit: Fit) -> Floats:
    """The inverse information times each unit's score: how far that unit moves the coefficients."""
    root = fit.estimate.root
    return unit_scores(fit.rows("dfbeta"), fit.expected, fit.problem.conditional) @ root @ root.T


def sandwich(fit: Fit, cluster: Hashable) -> Sandwich:
    """By cluster, by set, or by subject where there are no sets."""
    study = fit.rows("The sandwich")
    if cluster is not None or study.sets is not None:
        moves = dfbeta(fit) if cluster is None else sum_by(fit.sample.clusters(cluster), dfbeta(fit))
        return from_moves(moves, len(moves), cluster)
    # A frequency record is many subjects, each with a residual of its own.
    chance, root = fit.expected / (study.cases + study.controls), fit.estimate.root
    spread = np.sqrt(study.cases * (1 - chance) ** 2 + study.controls * chance**2)
    return from_moves(study.exog @ root @ root.T * spread[:, None], fit.sample.census.nobs, None)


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
