"""Odds ratios between values of a variable, through whatever terms the variable enters."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cclogit._data import Kind, Labels, kind_of, to_labels, to_series
from cclogit._errors import CclogitError, CclogitWarning, DataError, show, warn
from cclogit._inference import Fit, is_moved
from cclogit._measures import _names
from cclogit._options import critical_z
from cclogit._report import exponentiated
from cclogit._sample import Sample, design_with
from cclogit._types import Floats, Indices


def levels_of(sample: Sample, name: Hashable) -> list[Any]:
    """One value of a column for each pattern that the model tells apart, with the reference first."""
    design, column = sample.design, sample.column(name)
    if kind_of(column) == Kind.MATRIX:
        raise DataError(f"{name!r} is a matrix, so it has no one value to set. Use t_test() with a row of contrasts.")
    using = [i for i, factor in enumerate(design.factors) if name in factor.expression.variables]
    factor = design.factors[using[0]]
    if len(using) > 1 or factor.levels is None or sample.columns_of([factor.expression]) != [name]:
        return list(to_labels(column).levels)
    codes, rows = np.unique(sample.factor_values(factor), return_index=True)
    return list(to_series(column[rows[np.argsort(codes != design.reference_level(using[0]), kind="stable")]]))


def _is_continuous(sample: Sample, name: Hashable, levels: list[Any]) -> bool:
    """Whether a column with these `levels` enters the model as a number, and has more than two values."""
    as_number = any(f.levels is None and name in f.expression.variables for f in sample.design.factors)
    return as_number and len(levels) > 2 and not isinstance(sample.column(name), Labels)


def unexposed_value(sample: Sample, name: Hashable) -> Any:
    """The reference level of a factor; for numbers 0, or the lowest value if 0 is outside their range."""
    levels = levels_of(sample, name)
    if _is_continuous(sample, name, levels) and levels[0] < 0 <= levels[-1]:
        return 0
    return levels[0]


def differences(
    fit: Fit, rows: Indices, changed: Mapping[Hashable, Any], baseline: Mapping[Hashable, Any]
) -> tuple[Floats, Floats]:
    """The design (m, p) and offset (m,) of fitted rows with some columns `changed`, less those at the `baseline`."""
    sample = fit.sample
    (exog, offset), (exog_0, offset_0) = (design_with(sample, rows, values) for values in (changed, baseline))
    matrix = np.where(np.abs(exog - exog_0) > 1e-14 * sample.magnitudes, exog - exog_0, 0.0)
    lost = [column for column, change in fit.problem.null.items() if is_moved(matrix, change[None]).any()]
    if lost:
        raise DataError(
            f"This odds ratio depends on {sample.design.names[lost[0]]}, which was left out of the fit. "
            "See `omitted` for the reason; the effect of a matching variable cannot be estimated."
        )
    return matrix, np.zeros(len(rows)) if offset is None or offset_0 is None else offset - offset_0


def held_fixed(sample: Sample, names: Sequence[Hashable]) -> dict[Hashable, Any]:
    """Values for the variables that share a term with these, on which their odds ratios depend."""
    held = {}
    for term in sample.formula.terms:
        used = sample.columns_of(term)
        for other in used if set(used) & set(names) else ():
            if other not in names and other not in held:
                levels = levels_of(sample, other)
                if _is_continuous(sample, other, levels):
                    values = np.asarray(sample.column(other))
                    held[other] = float(np.average(values, weights=sample.repeats))
                else:
                    held[other] = levels[0]
    if held:
        where = ", ".join(
            f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {show(value)}"
            for name, value in held.items()
        )
        warn(
            f"The effect of {' and '.join(map(str, names))} depends on other variables; it is given at {where}. "
            "For other values, use t_test() or predict().",
            CclogitWarning,
        )
    return held


def effect(fit: Fit, variable: str, values: Any, reference: Any, alpha: float) -> pd.DataFrame:
    fit.rows("effect()")
    z, name = critical_z(alpha), _names.variable(fit, variable)
    if np.ndim(values) > 1 or np.ndim(reference) > 0 or not np.size(values):
        raise CclogitError("values must be one or more values of the variable, and reference a single one.")
    values = list(values) if np.ndim(values) else [values]
    held = held_fixed(fit.sample, [name])
    matrix, offset = differences(fit, np.zeros(len(values), np.intp), held | {name: values}, held | {name: reference})
    estimate, root = fit.contrasts(matrix)
    limits = (estimate + offset)[:, None] + np.outer(np.linalg.norm(root, axis=1), [-z, z])
    return exponentiated(pd.Index(values, name=name), estimate + offset, limits)
