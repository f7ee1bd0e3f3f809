"""The table of a paper: counts, and crude and adjusted odds ratios, by variable and level."""

import numpy as np
import pandas as pd

from cclogit._errors import DataError
from cclogit._formula import CodedTerm
from cclogit._inference import Fit
from cclogit._measures._words import holds_at, variable_name
from cclogit._report import interval, number
from cclogit._types import Floats

_COLUMNS = ["Cases, n (%)", "Controls, n (%)", "Crude OR (95% CI)", "Adjusted OR (95% CI)"]
_WHERE = "Adjusted OR holds at"
_REFERENCE = "1.00 (reference)"


def publication_table(fit: Fit) -> pd.DataFrame:
    observed, design = fit.rows("publication_table()"), fit.design
    if observed.sets is None and observed.intercept is None:
        raise DataError("Without an intercept or strata the coefficients are not log odds ratios. Keep the intercept.")
    adjusted = _odds_ratios(fit)
    index, rows = [], []
    for term in design.terms:
        if not term.columns or design.intercept in term.columns:
            continue
        alone = len(term.factors) == 1
        crude = _odds_ratios(fit.with_only(term.columns)) if alone else dict.fromkeys(term.columns, "")
        for level, column, counts in _levels(fit, term):
            index.append((variable_name(fit, design.factors[term.factors[0]]) if alone else term.name, level))
            ratios = [
                _REFERENCE if column is None else fitted.get(column, "not estimable") for fitted in (crude, adjusted)
            ]
            rows.append([*counts, *ratios, holds_at(fit, [term])])
    columns = [name.replace("%)", "weighted %)") if fit.problem.is_sampled else name for name in _COLUMNS]
    table = pd.DataFrame(rows, pd.MultiIndex.from_tuples(index, names=["variable", "level"]), [*columns, _WHERE])
    return table if any(row[-1] for row in rows) else table.drop(columns=_WHERE)


def _levels(fit: Fit, term: CodedTerm) -> list[tuple[str, int | None, list[str]]]:
    """For each line of a term: its label, its design column (None for the reference), and its two counts."""
    design, exog = fit.design, fit.sample.exog
    groups = list(zip(fit.sample.counted, fit.sample.represented, strict=True))

    def count(members: Floats) -> list[str]:
        return [f"{n @ members:,.0f} ({100 * (weights @ members) / weights.sum():.1f})" for n, weights in groups]

    factor = design.factors[term.factors[0]]
    block = exog[:, term.columns]
    indicators = len(term.factors) == 1 and np.isin(block, (0, 1)).all() and block.sum(axis=1).max() <= 1
    if indicators and (factor.width == 1 if factor.levels is None else len(factor.levels) == len(term.columns) + 1):
        contrast = term.products[0][0][1]
        lines = []
        for place, level in enumerate(factor.levels or (0, 1)):
            row = np.array([place]) if contrast is None else contrast[place]
            column = term.columns[int(row.argmax())] if row.any() else None
            members = 1 - block.sum(axis=1) if column is None else exog[:, column]
            lines.append((f"{level:g}" if isinstance(level, float) else str(level), column, count(members)))
        return lines
    if len(term.factors) == 1 and factor.levels is None and factor.width == 1:
        columns_of, own = fit.sample.columns_of, set(fit.sample.columns_of([factor.expression]))
        shared = sum(bool(own & set(columns_of(other))) for other in fit.sample.formula.terms) > 1
        label = "coefficient only; mean (SD)" if shared else "per unit; mean (SD)"
        return [(label, term.columns[0], [_mean_and_sd(block[:, 0], *group) for group in groups])]
    return [(design.names[column], column, ["", ""]) for column in term.columns]


def _mean_and_sd(values: Floats, counts: Floats, weights: Floats) -> str:
    mean, size = np.average(values, weights=weights), counts.sum()
    deviation = np.sqrt(np.average((values - mean) ** 2, weights=weights) * size / (size - 1)) if size > 1 else np.nan
    return f"{number(mean, 3)} ({number(deviation, 3)})"


def _odds_ratios(fit: Fit) -> dict[int, str]:
    if not fit.converged:
        return dict.fromkeys(fit.kept, "not converged")
    limits = fit.limits_to_show(0.05)
    return {
        column: "not estimable" if np.isnan(value) else interval(value, *pair)
        for column, value, pair in zip(fit.kept, fit.params, limits, strict=True)
    }
