"""The population attributable fraction, from the exposures of the cases."""

import numpy as np
import pandas as pd

from cclogit._errors import DataError, show
from cclogit._options import critical_z
from cclogit._types import Floats
from cclogit.regression import _names
from cclogit.regression._effects import differences, unexposed_value
from cclogit.regression._fit import Fit
from cclogit.regression._sandwich import binomial_variance

_LARGE = 10
"""With this many cases and controls, the subjects of a stratum count as independent."""


def attributable_fraction(fit: Fit, variable: str, alpha: float) -> pd.Series:
    """One less the cases' mean of 1 / OR, where OR sets each case against itself unexposed."""
    study, z = fit.rows("attributable_fraction()"), critical_z(alpha)
    name = _names.variable(fit, variable)
    reference = unexposed_value(fit.sample, name)
    rows = np.flatnonzero(study.cases)
    matrix, offset = differences(fit, rows, {}, {name: reference})
    divergence = fit.estimate.divergence
    if divergence is not None and matrix[:, divergence.rises | divergence.falls].any():
        raise DataError(
            f'The data are separated, so an odds ratio for {name!r} is not finite. Use fit(penalty="firth").'
        )
    weights = np.ones(len(study.cases)) if study.weights is None or study.sets is None else study.weights[study.sets]
    total = weights @ study.cases
    shares = (weights * study.cases)[rows] / total
    inverse = np.exp(-(matrix @ fit.estimate.coefficients + offset))
    left = shares @ inverse
    deviations = np.zeros(len(study.cases))
    deviations[rows] = (inverse - left) / total
    gradient = -(shares * inverse) @ matrix
    error = np.sqrt(_variance(fit, deviations, gradient, weights)) / left
    values = 1 - left * np.exp(np.array([0, z, -z]) * error)
    return pd.Series(values, ["estimate", "lower", "upper"], name=f"{name}, against {show(reference)}")


def _variance(fit: Fit, deviations: Floats, gradient: Floats, weights: Floats) -> float:
    """The sum of squared influences of the independent units.

    A subject acts through the mean over the cases, if it is one, and through the coefficients. The unit is the cluster
    if there are clusters, else the set, but the subject where the strata are large or absent.
    """
    study = fit.rows("attributable_fraction()")
    chance = fit.expected / (study.cases + study.controls)
    exog = study.exog if study.sets is None else study.centred(binomial_variance(study, fit.expected))
    pull = (exog @ fit.estimate.root) @ (gradient @ fit.estimate.root)
    of_case, of_control = weights * (deviations + (1 - chance) * pull), -weights * chance * pull
    by_row = study.cases * of_case + study.controls * of_control
    by_subject = study.cases * of_case**2 + study.controls * of_control**2
    sandwich = fit.sandwich
    if sandwich is not None and sandwich.cluster is not None:
        clusters = fit.sample.clusters(sandwich.cluster)
        sums = np.bincount(clusters if study.sets is None else clusters[study.sets], by_row)
        return float(sums @ sums) * sandwich.n_units / (sandwich.n_units - 1)
    if study.sets is None:
        return float(by_subject.sum())
    large = np.minimum(np.bincount(study.sets, study.cases), np.bincount(study.sets, study.controls)) >= _LARGE
    large = large & (sandwich is None) | (len(large) < _LARGE and sandwich is None)
    squares = np.where(large, np.bincount(study.sets, by_subject), np.bincount(study.sets, by_row) ** 2)
    # As for the coefficients, a weight stands for so many sets unless the errors are robust.
    return float((squares if study.weights is None or sandwich is not None else squares / study.weights).sum())
