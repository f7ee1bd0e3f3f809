"""Coefficients in a reader's words: the variable, the level, and where the odds ratio holds."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cclogit._formula import CodedTerm, Factor
from cclogit._inference import Fit

_DECLARING = {"C", "c", "factor", "as.factor", "droplevels", "relevel", "Treatment"}


@dataclass(frozen=True)
class Line:
    """One line of a table or a forest plot.

    Attributes
    ----------
    level : empty for a number
    column : that of the design; None for a reference level, and for a curve as a whole
    against : the reference level, where there is one
    code : the position of the level among its factor's
    """

    term: CodedTerm
    variable: str
    level: str = ""
    column: int | None = None
    against: str = ""
    code: int | None = None

    @property
    def label(self) -> str:
        if self.against and (self.level, self.against) != ("True", "False"):
            return f"{self.variable}: {self.level} vs {self.against}"
        return self.variable if self.against or not self.level else f"{self.variable}: {self.level}"


def level_text(level: Any) -> str:
    return f"{level:.15g}" if isinstance(level, float) else str(level)


def variable_name(fit: Fit, factor: Factor) -> str:
    """The column's own name where the expression only declares it a factor."""
    expression = factor.expression
    columns = fit.sample.columns_of([expression])
    declared = expression.functions and set(expression.functions) <= _DECLARING
    plain = len(columns) == 1 and re.match(rf"([\w.]+\()+`?{re.escape(str(columns[0]))}`?[,)]", expression.name)
    return str(columns[0]) if declared and plain else expression.name


def holds_at(fit: Fit, terms: Sequence[CodedTerm]) -> str:
    """Where the coefficients of some terms hold, given the other terms that contain them: "age = 0, sex = F"."""
    design, places = fit.design, {}
    for other in design.terms:
        if other not in terms and set(other.columns) & set(fit.kept):
            for term in terms:
                for i in set(other.factors) - set(term.factors) if set(term.factors) < set(other.factors) else ():
                    places[i] = _zero_of(fit, i)
    return ", ".join(places[i] for i in sorted(places))


def _zero_of(fit: Fit, position: int) -> str:
    """Where a factor's columns are all 0."""
    factor, name = fit.design.factors[position], variable_name(fit, fit.design.factors[position])
    if factor.levels is None:
        return f"{name} = 0"
    if not _has_reference(fit, position):
        return f"the average over {name}"
    return f"{name} = {level_text(factor.levels[fit.design.reference_level(position)])}"


def _has_reference(fit: Fit, position: int) -> bool:
    products = (product for term in fit.design.terms for product in term.products)
    return any(i == position and _is_treatment(contrast) for product in products for i, contrast in product)


def _is_treatment(contrast: Any) -> bool:
    """Whether each column marks one level, and one level has none."""
    if contrast is None or contrast.shape[0] != contrast.shape[1] + 1 or not np.isin(contrast, (0, 1)).all():
        return False
    return bool((contrast.sum(axis=0) == 1).all() and contrast.sum(axis=1).max(initial=0) <= 1)


def is_curve(fit: Fit, term: CodedTerm) -> bool:
    """Whether a term's coefficients are parts of a curve, as a spline's or those of x + I(x^2), and no odds ratios."""
    numeric = [factor for factor in fit.design.factors if factor.levels is None]
    for factor in (fit.design.factors[i] for i in term.factors):
        columns = fit.sample.columns_of([factor.expression])
        if factor.levels is None and factor.width > 1:
            return "cbind" not in factor.expression.functions
        twins = [other for other in numeric if fit.sample.columns_of([other.expression]) == columns]
        if factor.levels is None and len(columns) == 1 and len(twins) > 1:
            return True
    return False


def lines_of(fit: Fit, term: CodedTerm) -> list[Line]:
    """A line for each level of a factor, the reference included; otherwise one for each coefficient."""
    design = fit.design
    if len(term.factors) > 1:
        return list(_product_lines(fit, term))
    factor, contrast = design.factors[term.factors[0]], term.products[0][0][1]
    name = variable_name(fit, factor)
    if factor.levels is None and factor.width == 1:
        return [Line(term, name, column=term.columns[0])]
    if factor.levels is None or contrast is None or not _is_treatment(contrast):
        return [Line(term, name, design.names[column].removeprefix(term.name), column) for column in term.columns]
    against = level_text(factor.levels[design.reference_level(term.factors[0])])
    return [
        Line(term, name, level_text(level), term.columns[int(row.argmax())] if row.any() else None, against, code)
        for code, (level, row) in enumerate(zip(factor.levels, contrast, strict=True))
    ]


def _product_lines(fit: Fit, term: CodedTerm) -> Iterator[Line]:
    """In the order of the columns, in which the first factor varies fastest."""
    columns = iter(term.columns)
    for product in term.products:
        words = [_words_of(fit, position, contrast) for position, contrast in product]
        for choice in itertools.product(*reversed(words)):
            yield Line(term, " \u00d7 ".join(reversed(choice)), column=next(columns))


def _words_of(fit: Fit, position: int, contrast: Any) -> list[str]:
    """What each column of one factor in a product stands for."""
    factor = fit.design.factors[position]
    name = variable_name(fit, factor)
    if factor.levels is None or contrast is None:
        return [name] if factor.width == 1 else [f"{name}[{i}]" for i in range(factor.width)]
    if not (np.isin(contrast, (0, 1)).all() and (contrast.sum(axis=0) == 1).all()):
        return [f"{name}[{i}]" for i in range(contrast.shape[1])]
    levels = [factor.levels[row] for row in contrast.argmax(axis=0)]
    return [name if level is True else f"{name} = {level_text(level)}" for level in levels]


def slope_labels(fit: Fit) -> dict[int, str]:
    """A label for each column whose coefficient is a log odds ratio, or the log of a ratio of them."""
    labels = {}
    for term in fit.design.terms:
        if term.columns and not is_curve(fit, term):
            where = holds_at(fit, [term])
            for line in lines_of(fit, term):
                if line.column in fit.slopes:
                    labels[line.column] = line.label + (f", at {where}" if where else "")
    return {column: label for column, label in labels.items() if column is not None}
