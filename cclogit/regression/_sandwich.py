"""Scores by set or subject, and the robust covariance built from them."""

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


def dfbeta(fit: Fit, purpose: str) -> Floats:
    """The inverse information times each unit's score: how far that unit moves the coefficients."""
    return unit_scores(fit.rows(purpose), fit.expected, fit.problem.conditional) @ fit.estimate.covariance


def sandwich(fit: Fit, cluster: object | None) -> Sandwich:
    """By cluster, by set, or by subject where there are no sets."""
    study = fit.rows("The sandwich")
    if cluster is not None:
        return from_dfbeta(sum_by(fit.sample.clusters(cluster), dfbeta(fit, "The sandwich")), cluster)
    if study.sets is not None:
        return from_dfbeta(dfbeta(fit, "The sandwich"), None)
    # A frequency record is many subjects, each with a residual of its own.
    chance = fit.expected / (study.cases + study.controls)
    spread = np.sqrt(study.cases * (1 - chance) ** 2 + study.controls * chance**2)
    moves = study.exog @ fit.estimate.covariance * spread[:, None]
    return Sandwich(moves.T @ moves, fit.sample.census.nobs)


def from_dfbeta(moves: Floats, cluster: object | None) -> Sandwich:
    return from_cross_product(moves.T @ moves, len(moves), cluster)


def from_cross_product(product: Floats, n_units: int, cluster: object | None) -> Sandwich:
    if n_units < 2:
        unit = "set" if cluster is None else f"cluster of {cluster!r}"
        raise DataError(
            f"Robust errors need many independent units, but there is one {unit}. Use cov_type='nonrobust'."
        )
    if cluster is None:
        return Sandwich(product, n_units)
    return Sandwich(product * n_units / (n_units - 1), n_units, str(cluster))
