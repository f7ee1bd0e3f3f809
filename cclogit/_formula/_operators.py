"""Arithmetic, logic and choice on columns of one length: the kinds that each takes, and what it does with gaps."""

import operator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cclogit._data import Column, Kind, Labels, as_levels, as_text, if_any, relabelled, spread, to_labels
from cclogit._errors import DataError
from cclogit._formula._values import NA, describe, is_numeric, lift, lower, numbers, on_present, undefined
from cclogit._types import Array, Mask

ARITHMETIC: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "^": operator.pow,
    "@": operator.matmul,
    "<<": operator.lshift,
    ">>": operator.rshift,
}

_BEYOND_NUMBERS = {
    (Kind.TEXT, "+", Kind.TEXT),
    (Kind.DATE, "-", Kind.DATE),
    (Kind.DURATION, "+", Kind.DATE),
    *((Kind.DATE, symbol, Kind.DURATION) for symbol in "+-"),
    *((Kind.DURATION, symbol, Kind.DURATION) for symbol in ("+", "-", "/", "//", "%")),
    *((Kind.DURATION, symbol, Kind.NUMBER) for symbol in ("*", "/", "//")),
    (Kind.NUMBER, "*", Kind.DURATION),
    (Kind.PERIOD, "-", Kind.PERIOD),
}
"""The other kinds that an arithmetic operator takes. pandas works these out."""


def calculate(symbol: str, left: Column, right: Column) -> Column:
    return on_present(partial(_calculate, symbol), left, right)


def _calculate(symbol: str, left: Column, right: Column) -> Any:
    if (left.kind, symbol, right.kind) in _BEYOND_NUMBERS:
        return lift(ARITHMETIC[symbol](lower(left), lower(right)))
    if Kind.DATE in (left.kind, right.kind) or Kind.DURATION in (left.kind, right.kind):
        raise DataError(
            f"{symbol} cannot take {describe(left)} and {describe(right)}. Convert dates and durations to days with "
            "as.numeric() first."
        )
    a, b = numbers(left, symbol), numbers(right, symbol)
    if a.ndim != b.ndim:  # a matrix and a column: row by row
        a, b = a.reshape(len(a), -1), b.reshape(len(b), -1)
    if not _stays_whole(symbol, a, b):
        a, b = a.astype(np.float64, copy=False), b.astype(np.float64, copy=False)
    return ARITHMETIC[symbol](a, b)


def _stays_whole(symbol: str, a: Array, b: Array) -> bool:
    """Whole numbers keep all their digits unless they could overflow, or be divided by 0 without a sign of it."""
    if symbol in ("*", "/", "^") or a.dtype.kind == "f" or b.dtype.kind == "f":
        return False
    if symbol in ("//", "%"):
        return bool(b.all())
    return sum(max(int(side.max()), -int(side.min())) for side in (a, b)) < 2**63


def signed(symbol: str, column: Column) -> Column:
    def compute(column: Column) -> Any:
        values = lower(column).to_numpy() if column.kind == Kind.DURATION else numbers(column, symbol)
        return values if symbol == "+" else -(values.astype(np.float64) if values.dtype.kind == "u" else values)

    return on_present(compute, column)


def truth(column: Column, user: str) -> tuple[Mask, Mask]:
    """The rows that are surely True, and surely False. A missing value or a NaN is neither."""
    known = ~undefined(column)
    flags = np.zeros(len(column), bool)
    if known.any():
        if not is_numeric(column):
            name = column.name or "x"
            raise DataError(
                f"{user} takes True or False, or numbers, not {describe(column)}. Write the condition out, as in "
                f"{name} == 'yes'."
            )
        flags[known] = numbers(column[known], user) != 0
    return flags, known & ~flags


def _from_truth(true: Mask, false: Mask) -> Column:
    return Column(true, if_any(~(true | false)))


def both(left: Column, right: Column) -> Column:
    (a, not_a), (b, not_b) = truth(left, "&"), truth(right, "&")
    return _from_truth(a & b, not_a | not_b)


def either(left: Column, right: Column) -> Column:
    (a, not_a), (b, not_b) = truth(left, "|"), truth(right, "|")
    return _from_truth(a | b, not_a & not_b)


def negated(column: Column) -> Column:
    return _from_truth(*truth(column, "!")[::-1])


def choose(test: Column, yes: Column, no: Column) -> Column:
    """`yes` where the test holds and `no` where it fails. A row is missing only if the side that it takes is."""
    true, false = truth(test, "the condition")
    missing = if_any(~(true | false) | np.where(true, yes.gaps, no.gaps))
    sides = [side for side in (yes, no) if side.kind != Kind.NOTHING] or [NA[np.zeros(len(test), np.intp)]]
    first, second = sides[0].values, sides[-1].values
    if Kind.MATRIX in (yes.kind, no.kind):
        raise DataError("a condition chooses between single columns, not matrices. Put it inside the spline.")
    if not isinstance(first, Labels) and not isinstance(second, Labels):
        if len({side.kind for side in sides} - {Kind.TRUTH}) > 1 or (first.dtype.kind in "mM") != (
            second.dtype.kind in "mM"
        ):
            raise DataError(f"{describe(yes)} and {describe(no)} cannot make one column. Convert one of them.")
        return _hidden(Column(np.where(true, first, second), missing))
    a, b = (to_labels(side.present) for side in (sides[0], sides[-1]))
    if not a.declared and b.declared:  # a factor keeps its order, and the other side's labels come after
        return choose(_from_truth(false, true), no, yes)
    levels = [*a.levels, *b.levels]
    if any(isinstance(level, str) for level in levels):
        levels = [as_text(level) for level in levels]
    codes = [spread(part.codes, side.gaps, -1) for part, side in ((a, sides[0]), (b, sides[-1]))]
    written = not any(side.name and side.kind == Kind.TEXT for side in sides)
    labels = Labels(np.where(true, codes[0], codes[1] + len(a.levels)), as_levels(levels), a.declared, False, written)
    return _hidden(Column(relabelled(labels, levels), missing))


def _hidden(column: Column) -> Column:
    """With nothing left under its missing values."""
    return column if column.missing is None else replace(column, missing=None)[~column.missing].spread(column.missing)
