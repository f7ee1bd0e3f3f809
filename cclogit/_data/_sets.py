"""Set numbers from the labels of one or more columns, and the signs that labels do not identify sets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cclogit._data._columns import Column, Labels, Values, to_labels, to_series
from cclogit._data._labels import lookalikes
from cclogit._errors import DataError, DataWarning, listing, show, warn
from cclogit._types import Array, Indices, Mask

_NO_VALUE = ["na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", *".?-_*\u2013\u2014", "..", "...", "--", "??"]
_PLACEHOLDERS = {spell(word) for word in _NO_VALUE for spell in (str, str.upper)} | {"NaN", "NaT", "Null"}
_VAGUE = {spell(word) for word in ("none", "missing", "unknown", "unmatched") for spell in (str, str.upper, str.title)}
_MOST_COMPARED = 20_000


def number_sets(keys: Sequence[Values]) -> tuple[Indices, int]:
    """Codes from 0 with no gaps, in no promised order, and their number. The keys must be complete."""
    codes, count = _number(keys[0])
    for key in keys[1:]:
        other, size = _number(key)
        codes, count = _number(codes * size + other)
    return codes, count


def _number(key: Values) -> tuple[Indices, int]:
    values = key.codes if isinstance(key, Labels) else key
    if values.dtype.kind == "i" and len(values):
        low, high = int(values.min()), int(values.max())
        if high - low < 4 * len(values):  # a table lookup is several times faster than hashing
            shifted = values - low
            present = np.zeros(high - low + 1, bool)
            present[shifted] = True
            return renumber(shifted, present), int(np.count_nonzero(present))
    codes, found = pd.factorize(values)
    return codes, len(found)


def renumber(codes: Indices, kept: Mask) -> Indices:
    """Close the gaps that the sets not `kept` leave."""
    return codes if kept.all() else (np.cumsum(kept) - 1)[codes]


def one_row_each(sets: Indices) -> Indices:
    """The first row of each set."""
    rows = np.empty(sets.max(initial=-1) + 1, np.intp)
    rows[sets[::-1]] = np.arange(len(sets))[::-1]
    return rows


def label_sets(keys: Sequence[Values], names: Sequence[str], sets: Indices) -> tuple[pd.Index, Indices]:
    """The label of each set, and the order that sorts them."""
    first = one_row_each(sets)
    parts = [key[first] for key in keys]
    order = np.lexsort([to_labels(part).codes for part in reversed(parts)])
    columns = [to_series(part).infer_objects() for part in parts]
    labels = pd.Index(columns[0], name=names[0]) if len(keys) == 1 else pd.MultiIndex.from_arrays(columns, names=names)
    return labels, order


def constant_in_sets(values: Array, sets: Indices, shown: Values, rule: str, remedy: str) -> Array:
    """The one value of each set. `shown` holds the same values as the user knows them."""
    first = one_row_each(sets)
    differs = np.flatnonzero(values != values[first][sets])
    if len(differs):
        one, other = to_series(shown[np.array([first[sets[differs[0]]], differs[0]])])
        raise DataError(f"{rule}, but one set has both {show(one)} and {show(other)}. {remedy}")
    return values[first]


def doubt_identifiers(column: Column, *, broken: bool = False) -> str | None:
    """A warning if a column's labels may join rows that do not belong together, or part those that do.

    "aB" and "Ab" are fair identifiers, so labels that look alike count only in large groups, or if sets are `broken`.
    """
    values, name = column.present, column.name
    if isinstance(values, Labels):
        # Among a few labels, "unknown" is a fair name for a stratum; among many, it is no matched set.
        suspects = (_PLACEHOLDERS | _VAGUE if len(values.levels) > 20 else _PLACEHOLDERS).intersection(values.levels)
        rows = np.isin(values.codes, values.levels.get_indexer(list(suspects))) if suspects else np.zeros(0, bool)
        if rows.any() and not values.deliberate:
            return (
                f"{name!r} has the label {listing(to_labels(values[rows]).levels)}, which looks like a missing value "
                "but groups its rows like any other. If it means unknown, read the file with na_values=, or replace "
                "it with None."
            )
        if len(values.levels) <= (_MOST_COMPARED if broken else min(len(values) / 20, _MOST_COMPARED)):
            return lookalikes(to_labels(values).levels, repr(name))
    elif values.dtype.kind == "f" and np.abs(values).max(initial=0) >= column.exact_below:
        return (
            f"{name!r} holds floats of {column.exact_below:,} or more, where its type cannot keep every digit, so "
            "different identifiers may have merged. Read the column as text or as whole numbers: dtype=str or "
            "dtype='Int64'."
        )
    elif values.dtype.kind == "f" and (values != np.rint(values)).any():
        distinct = np.unique(values)
        if len(close := np.flatnonzero(np.diff(distinct) < 1e-15 * np.abs(distinct[1:]))):
            return (
                f"{name!r} has the labels {listing(distinct[close[0] : close[0] + 2])}, which differ only by rounding "
                "but are kept apart. If they mean the same, round the column."
            )
    return None


def warn_of_identifiers(column: Column) -> None:
    if doubt := doubt_identifiers(column):
        warn(doubt, DataWarning)
