"""What the plots of a regression show."""

from collections.abc import Hashable
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cclogit._errors import CclogitError, CclogitWarning, DataError, listing, silenced
from cclogit._inference import Fit
from cclogit._measures import (
    describe_held,
    effect,
    forest_of,
    lag_columns,
    level_text,
    one_column,
    values_held,
    variable_behind,
    wording_of,
)
from cclogit._options import critical_z
from cclogit._report import (
    Labelling,
    dose_response_plot,
    exponentiated,
    forest,
    lag_plot,
    profile_plot,
    ratio_with_limits,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def odds_ratios(fit: Fit, alpha: float, labels: Labelling, ax: "Axes | None") -> "Axes":
    table = exponentiated(fit.kept, fit.params, fit.limits_to_show(alpha))
    return forest_of(wording_of(fit, labels), table, alpha, ax, curve="a curve: see plot_effect()")


def profile(fit: Fit, name: str, alpha: float, ax: "Axes | None") -> "Axes":
    column = one_column(fit, name)
    if not fit.converged:
        raise DataError("The fit has not converged, so it has no profile. Fit again with a larger maxiter.")
    curve, limits = fit.profile(column), fit.profile_limits(column, alpha)
    grid = curve.grid(critical_z(alpha))
    heights = np.array([-curve.drop(value) for value in grid])
    label = "Odds: intercept"
    if column in fit.slopes:
        known = wording_of(fit).slope_labels()
        label = f"Odds ratio: {known[column]}" if column in known else f"Exp of coefficient: {fit.design.names[column]}"
    remark = "" if fit.sandwich is None else "Assumes the model; not robust"
    return profile_plot(grid, heights, curve.centre, limits, alpha, label, bool(fit.penalty), remark, ax)


def effect_curve(fit: Fit, variable: str, values: Any, reference: Any, alpha: float, ax: "Axes | None") -> "Axes":
    table = effect(fit, variable, values, reference, alpha)
    name, _ = variable_behind(fit, variable)
    longest = len(fit.sample.lags_of(name)) - 1
    remarks = [f"Cumulative over lags 0 to {longest}"] * bool(longest) + _remarks(fit, name)
    factors = [factor for factor in fit.design.factors if name in factor.expression.variables]
    if table.index.dtype.kind in "iuf" and any(factor.levels is None for factor in factors):
        remarks += _not_drawn(table, str(name))
        return dose_response_plot(table.sort_index(), reference, alpha, fit.sample.span(name), "; ".join(remarks), ax)
    labels = [f"{variable} = {level_text(value)}" for value in table.index]
    return forest(table.set_axis(labels), alpha, ax=ax, title="; ".join(remarks))


def _remarks(fit: Fit, name: Hashable) -> list[str]:
    held = values_held(fit.sample, [name])
    return [f"At {describe_held(held)}"] * bool(held) + ["Wald limits"] * (fit.interval_kind(None) == "profile")


def _not_drawn(table: pd.DataFrame, name: str) -> list[str]:
    lost = table.index[~table["odds_ratio"].between(0, np.inf, "neither")]
    return [f"Separated, so not finite and not drawn, at {name} {listing(lost, 3)}"] * bool(len(lost))


def lags(fit: Fit, variable: str, value: Any, reference: Any, alpha: float, ax: "Axes | None") -> "Axes":
    name, _ = variable_behind(fit, variable)
    if np.ndim(value):
        raise CclogitError("value must be one value of the variable, to set against the reference.")
    count, whole = len(lag_columns(fit, name)), effect(fit, variable, value, reference, alpha)
    with silenced(CclogitWarning):  # given once already
        table = pd.concat(
            [effect(fit, variable, value, reference, alpha, lag) for lag in range(count)], ignore_index=True
        )
    remarks = [f"Cumulative: {ratio_with_limits(*whole.iloc[0])}", *_remarks(fit, name), *_not_drawn(table, "lag")]
    low, high = fit.sample.span(name)
    if any(isinstance(one, Real) and not low <= float(one) <= high for one in (value, reference)):
        remarks.append(f"Beyond the data, which run from {low:.4g} to {high:.4g}")
    title = "; ".join(remarks)
    return lag_plot(table, f"{name} {level_text(value)} against {level_text(reference)}", alpha, title, ax)
