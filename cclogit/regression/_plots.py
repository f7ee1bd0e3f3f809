"""What the plots of a regression show."""

from typing import TYPE_CHECKING, Any

import numpy as np

from cclogit._errors import DataError
from cclogit._inference import Fit
from cclogit._measures import effect, one_column
from cclogit._options import critical_z
from cclogit._report import dose_response_plot, exponentiated, forest, profile_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def odds_ratios(fit: Fit, alpha: float, ax: "Axes | None") -> "Axes":
    if not fit.slopes:
        raise DataError("The model has no odds ratio to plot. Add an exposure to the formula.")
    table = exponentiated(fit.names, fit.params, fit.limits_to_show(alpha))
    return forest(table[np.isin(fit.kept, fit.slopes)], alpha, ax=ax)


def profile(fit: Fit, name: str, alpha: float, ax: "Axes | None") -> "Axes":
    column = one_column(fit, name)
    if not fit.converged:
        raise DataError("The fit has not converged, so it has no profile. Fit again with a larger maxiter.")
    curve, limits = fit.profile(column), fit.profile_limits(column, alpha)
    grid = curve.grid(critical_z(alpha))
    heights = np.array([-curve.drop(value) for value in grid])
    label = f"Odds ratio: {fit.design.names[column]}" if column in fit.slopes else "Odds: intercept"
    return profile_plot(grid, heights, curve.centre, limits, alpha, label, bool(fit.penalty), ax)


def effect_curve(fit: Fit, variable: str, values: Any, reference: Any, alpha: float, ax: "Axes | None") -> "Axes":
    table = effect(fit, variable, values, reference, alpha)
    factors = [factor for factor in fit.design.factors if table.index.name in factor.expression.variables]
    if table.index.dtype.kind in "iuf" and any(factor.levels is None for factor in factors):
        return dose_response_plot(table.sort_index(), reference, alpha, ax)
    return forest(table.set_axis([f"{variable} = {value}" for value in table.index]), alpha, ax=ax)
