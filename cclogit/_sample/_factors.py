"""The value of one factor of a formula: a block of numbers, or codes into levels."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from patsy.contrasts import Treatment

from cclogit._errors import DataError, DataWarning, FormulaError, listing, show, warn
from cclogit._sample._columns import Labels, check_finite, refuse_numbers_as_text, to_labels, to_numbers
from cclogit._sample._expression import Context, Expression
from cclogit._sample._vocabulary import Categories
from cclogit._types import Array, Indices


@dataclass(frozen=True)
class Factor:
    """What was learnt about a factor: its `levels`, or for numbers (levels None) its `width` in columns."""

    expression: Expression
    levels: tuple[Any, ...] | None
    width: int = 1
    ordered: bool = False

    @property
    def remark(self) -> str | None:
        """A doubt about the labels, for a warning and the summary."""
        spellings = defaultdict(list)
        for level in self.levels or ():
            if isinstance(level, str):
                spellings[level.casefold()].append(level)
        alike = [level for group in spellings.values() if len(group) > 1 for level in group]
        if not alike:
            return None
        return (
            f"{self.expression.name} has labels that differ only in letter case: {listing(alike)}. They are kept "
            "apart; if they mean the same, recode them first, for example with .str.lower()."
        )


def learn(expression: Expression, context: Context, *, in_order: bool = False) -> tuple[Factor, Array, Any]:
    """A factor, its values (codes, or numbers of shape (width, n)) and the contrast that was asked for.

    With `in_order`, relevel() leaves the levels where they are, and gives its reference as the contrast.
    """
    result = expression.evaluate(context)
    if is_block(result):
        numbers = _block(result, expression, context)
        return Factor(expression, None, len(numbers)), numbers, None
    values = context.settle(result, expression)
    if isinstance(result, Categories):
        labels = _arranged(to_labels(values), result, expression.name)
        if in_order and result.reference is not None:
            result = replace(result, contrast=result.contrast or Treatment(labels.levels[0]), reference=None)
            labels = _arranged(to_labels(values), result, expression.name)
    elif isinstance(values, Labels):
        labels = to_labels(values)
        refuse_numbers_as_text(labels, expression.name)
        if isinstance(labels.levels[0], pd.Timestamp) and not labels.declared:
            raise DataError(f"{expression.name!r} holds dates. Convert them to numbers, or write C({expression.name}).")
    elif values.dtype == bool:
        return Factor(expression, (False, True)), values.astype(np.intp), None
    else:
        return Factor(expression, None), _numbers(values, expression), None
    factor = Factor(expression, tuple(labels.levels), ordered=labels.ordered)
    if factor.remark:
        warn(factor.remark, DataWarning)
    return factor, labels.codes, getattr(result, "contrast", None)


def evaluate(factor: Factor, context: Context) -> Array:
    """The values of a known factor on other rows."""
    expression = factor.expression
    result = expression.evaluate(context)
    if factor.levels is None:
        if is_block(result):
            return _block(result, expression, context)
        return _numbers(context.settle(result, expression), expression)
    labels = to_labels(context.settle(result, expression))
    known = _positions(labels.levels, factor.levels)
    if (known < 0).any():
        raise DataError(
            f"{expression.name} has the level {listing(labels.levels[known < 0])}, which the fit never saw. "
            f"Use one of {listing(factor.levels)}."
        )
    return known[labels.codes]


def is_block(result: Any) -> bool:
    return isinstance(result, np.ndarray | pd.DataFrame) and result.ndim == 2


def _block(result: Any, expression: Expression, context: Context) -> Array:
    block = np.asarray(result)
    if block.dtype.kind not in "biuf" or len(block) != context.length or not block.shape[1]:
        raise FormulaError(f"{expression.name} must give numbers, in one row for each row of the data.")
    numbers = block.astype(np.float64).T
    check_finite(numbers, expression.name)
    return numbers


def _numbers(values: Any, expression: Expression) -> Array:
    if expression.code is None and not isinstance(values, Labels) and values.dtype.kind in "biuf":
        return values[None]  # checked when the column was read
    return to_numbers(values, expression.name)[None]


def _positions(wanted: Any, levels: Any) -> Indices:
    # A dict, unlike a pandas index, takes True for 1 and 1 for 1.0.
    position = {level: i for i, level in enumerate(levels)}
    return np.array([position.get(level, -1) for level in wanted], np.intp)


def _arranged(labels: Labels, asked: Categories, name: str) -> Labels:
    """The levels in the order that levels= and relevel() ask for."""
    rank = np.arange(len(labels.levels))
    if asked.levels is not None:
        rank = _positions(labels.levels, asked.levels)
        if (rank < 0).any():
            raise DataError(f"{name} meets {listing(labels.levels[rank < 0])}, not among its levels=. Add it there.")
    if asked.reference is not None:
        found = [i for i, level in enumerate(labels.levels) if _same_level(level, asked.reference)]
        if not found:
            raise FormulaError(
                f"In {name}, {show(asked.reference)} is not a level in the rows used. "
                f"Choose one of {listing(labels.levels)}."
            )
        rank[found[0]] = -1
    order = np.argsort(rank)
    return Labels(
        np.argsort(order)[labels.codes], labels.levels[order], True, labels.ordered or asked.levels is not None
    )


def _same_level(level: Any, reference: Any) -> bool:
    # R users quote the reference level of a numeric factor.
    spellings = {str(level), f"{level:g}"} if isinstance(level, float) else {str(level)}
    return str(reference) in spellings or bool(np.ndim(reference) == 0 and level == reference)
