"""The population attributable fraction, from the exposures of the cases."""

import numpy as np
import pandas as pd

from cclogit._errors import DataError, show
from cclogit._inference import Fit, binomial_variance
from cclogit._measures import _names
from cclogit._measures._effects import differences, unexposed_value
from cclogit._options import critical_z
from cclogit._types import Floats

_LARGE = 10
"""With this many cases and controls, the subjects of a stratum count as independent."""


def attributable_fraction(fit: Fit, variable: str, alpha: float) -> pd.Series:
    """One less the cases' mean of 1 / OR, where OR sets each case against itself unexposed."""
    observed, z = fit.rows("attributable_fraction()"), critical_z(alpha)
    name = _names.variable(fit, variable)
    reference = unexposed_value(fit.sample, name)
    rows = np.flatnonzero(observed.cases)
    matrix, offset = differences(fit, rows, {}, {name: reference})
    if matrix[:, np.logical_or(*fit.estimate.open_sides)].any():
        raise DataError(
            f'The data are separated, so an odds ratio for {name!r} is not finite. Use fit(penalty="firth").'
        )
    weights = (
        np.ones(len(observed.cases))
        if observed.weights is None or observed.sets is None
        else observed.weights[observed.sets]
    )
    total = weights @ observed.cases
    shares = (weights * observed.cases)[rows] / total
    inverse = np.exp(-(matrix @ fit.estimate.coefficients + offset))
    left = shares @ inverse
    deviations = np.zeros(len(observed.cases))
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
    observed = fit.rows("attributable_fraction()")
    chance = fit.expected / (observed.cases + observed.controls)
    exog = observed.exog if observed.sets is None else observed.centred(binomial_variance(observed, fit.expected))
    pull = (exog @ fit.estimate.root) @ (gradient @ fit.estimate.root)
    of_case, of_control = weights * (deviations + (1 - chance) * pull), -weights * chance * pull
    by_row = observed.cases * of_case + observed.controls * of_control
    by_subject = observed.cases * of_case**2 + observed.controls * of_control**2
    sandwich = fit.sandwich
    if sandwich is not None and sandwich.cluster is not None:
        clusters = fit.sample.clusters(sandwich.cluster)
        sums = np.bincount(clusters if observed.sets is None else clusters[observed.sets], by_row)
        return float(sums @ sums) * sandwich.n_units / (sandwich.n_units - 1)
    if observed.sets is None:
        return float(by_subject.sum())
    large = (
        np.minimum(np.bincount(observed.sets, observed.cases), np.bincount(observed.sets, observed.controls)) >= _LARGE
    )
    large = large & (sandwich is None) | (len(large) < _LARGE and sandwich is None)
    squares = np.where(large, np.bincount(observed.sets, by_subject), np.bincount(observed.sets, by_row) ** 2)
    # As for the coefficients, a weight stands for so many sets unless the errors are robust.
    return float((squares if observed.weights is None or sandwich is not None else squares / observed.weights).sum())
