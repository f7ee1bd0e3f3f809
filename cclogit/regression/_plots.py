"""What the plots of a regression show."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cclogit._errors import DataError
from cclogit._inference import Fit
from cclogit._measures import (
    describe_held,
    effect,
    is_curve,
    level_text,
    one_column,
    slope_labels,
    values_held,
    variable_behind,
)
from cclogit._options import critical_z
from cclogit._report import dose_response_plot, exponentiated, forest, profile_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def odds_ratios(fit: Fit, alpha: float, ax: "Axes | None") -> "Axes":
    if not fit.slopes:
        raise DataError("The model has no odds ratio to plot. Add an exposure to the formula.")
    table = exponentiated(fit.kept, fit.params, fit.limits_to_show(alpha))
    labels = slope_labels(fit)
    curves = [term.name for term in fit.design.terms if set(term.columns) & set(fit.slopes) and is_curve(fit, term)]
    table = table.loc[list(labels)].set_axis(list(labels.values()))
    unplotted = pd.DataFrame(np.nan, curves, table.columns).assign(text="a curve: see plot_effect()")
    return forest(pd.concat([part for part in (table, unplotted) if len(part)]), alpha, ax=ax)


def profile(fit: Fit, name: str, alpha: float, ax: "Axes | None") -> "Axes":
    column = one_column(fit, name)
    if not fit.converged:
        raise DataError("The fit has not converged, so it has no profile. Fit again with a larger maxiter.")
    curve, limits = fit.profile(column), fit.profile_limits(column, alpha)
    grid = curve.grid(critical_z(alpha))
    heights = np.array([-curve.drop(value) for value in grid])
    label = "Odds: intercept"
    if column in fit.slopes:
        known = slope_labels(fit)
        label = f"Odds ratio: {known[column]}" if column in known else f"Exp of coefficient: {fit.design.names[column]}"
    remark = "" if fit.sandwich is None else "Assumes the model; not robust"
    return profile_plot(grid, heights, curve.centre, limits, alpha, label, bool(fit.penalty), remark, ax)


def effect_curve(fit: Fit, variable: str, values: Any, reference: Any, alpha: float, ax: "Axes | None") -> "Axes":
    table = effect(fit, variable, values, reference, alpha)
    name, _ = variable_behind(fit, variable)
    held = values_held(fit.sample, [name])
    remarks = [f"At {describe_held(held)}"] * bool(held) + ["Wald limits"] * (fit.interval_kind(None) == "profile")
    factors = [factor for factor in fit.design.factors if name in factor.expression.variables]
    if table.index.dtype.kind in "iuf" and any(factor.levels is None for factor in factors):
        return dose_response_plot(table.sort_index(), reference, alpha, fit.sample.span(name), "; ".join(remarks), ax)
    labels = [f"{variable} = {level_text(value)}" for value in table.index]
    return forest(table.set_axis(labels), alpha, ax=ax, title="; ".join(remarks))
