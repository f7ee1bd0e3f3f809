"""Columns of any pandas dtype, reduced to plain arrays or coded labels, with their missing values marked."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from cclogit._errors import DataError, listing, show
from cclogit._types import Array, Floats, Indices, Mask

_NUMERAL = re.compile(r"[-+\u2212]?(?=[.,]?\d)[\d.,'\u00a0\u202f ]+([eE][-+]?\d+)?")
_QUANTITY = re.compile(r"[^\w\s]{0,2}\s*[-+]?\d[\d.,]*\s*[^\d\s]{0,6}")


@dataclass(frozen=True)
class Labels:
    """A text or categorical column: ``levels[codes]``, where a code of -1 is missing."""

    codes: Indices
    levels: pd.Index
    declared: bool = False
    """Whether the user gave the levels and their order, as a pandas categorical."""
    ordered: bool = False

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> "Labels":
        return replace(self, codes=self.codes[rows])


Values = Array | Labels


@dataclass(frozen=True)
class Column:
    """Values that are bool, int64, float64, dates or `Labels`; `missing` is None where nothing is."""

    values: Values
    missing: Mask | None
    infinite: bool = False


def clean(data: Any, name: str) -> Column:
    """Reduce a Series or one-dimensional array to a `Column`. Float64 data are not copied."""
    plain = isinstance(data.dtype, np.dtype)
    if plain and data.dtype.kind in "biuf":
        return _plain(np.asarray(data))
    series = data if isinstance(data, pd.Series) else pd.Series(data, dtype=object if data.dtype == object else None)
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _labelled(series.cat.codes.to_numpy(np.intp), dtype.categories, True, bool(dtype.ordered))
    if types.is_complex_dtype(dtype):
        raise DataError(f"{name!r} holds complex numbers. Give real ones.")
    if types.is_bool_dtype(dtype) or types.is_integer_dtype(dtype):
        kind = bool if types.is_bool_dtype(dtype) else np.int64
        return Column(series.to_numpy(kind, na_value=kind(0)), _any(series.isna().to_numpy()))
    if types.is_float_dtype(dtype):
        return _plain(series.to_numpy(np.float64, na_value=np.nan))
    if plain and dtype.kind in "mM":
        return Column(series.to_numpy(), _any(series.isna().to_numpy()))
    try:
        codes, levels = pd.factorize(series)
    except TypeError:
        raise DataError(f"{name!r} holds values such as {series.iloc[0]!r}. Give one number or label a row.") from None
    return _labelled(codes, levels, False, False)


def _any(mask: Mask) -> Mask | None:
    return mask if mask.any() else None


def _plain(values: Array) -> Column:
    if values.dtype.kind == "b":
        return Column(values, None)
    if values.dtype.kind in "iu":
        fits = values.dtype != np.uint64 or values.max(initial=0) < 2**63
        return Column(values.astype(np.int64, copy=False) if fits else values, None)
    values = values.astype(np.float64, copy=False)
    if np.isfinite(values).all():
        return Column(values, None)
    return Column(values, _any(np.isnan(values)), bool(np.isinf(values).any()))


def _labelled(codes: Indices, levels: pd.Index, declared: bool, ordered: bool) -> Column:
    found = levels.tolist()
    tidy = [(level.strip() or None) if isinstance(level, str) else level for level in map(_decoded, found)]
    kinds = set(map(type, tidy)) - {type(None)}
    if kinds and not declared and all(issubclass(kind, Real | Decimal | np.bool_) for kind in kinds):
        return _numbers_from_objects(codes, tidy, kinds)
    if len(kinds) > 1 and str in kinds:
        tidy = [level if level is None else str(level) for level in tidy]
    if tidy != found:
        merged, kept = pd.factorize(pd.Series(tidy, dtype=object))
        codes, tidy = np.append(merged, -1)[codes], kept.tolist()
    levels = pd.Index(tidy, dtype=object, tupleize_cols=False)
    return Column(Labels(codes, levels, declared, ordered), _any(codes < 0))


def _decoded(level: object) -> object:
    # pandas.read_sas gives text as bytes.
    return level.decode("utf-8", "backslashreplace") if isinstance(level, bytes) else level


def _numbers_from_objects(codes: Indices, levels: list[Any], kinds: set[type]) -> Column:
    absent = np.array([level is None for level in levels] + [True])[codes]
    whole = all(issubclass(kind, int | np.integer) for kind in kinds) and max(abs(v or 0) for v in levels) < 2**63
    kind = bool if kinds <= {bool, np.bool_} else np.int64 if whole else np.float64
    values = np.array([level or 0 for level in levels] + [0], dtype=kind)[codes]
    return _plain(np.where(absent, np.nan, values)) if kind is np.float64 else Column(values, _any(absent))


def to_series(values: Values) -> pd.Series:
    """Values as a user's function expects them."""
    if not isinstance(values, Labels):
        return pd.Series(values)
    if values.declared:
        return pd.Series(pd.Categorical.from_codes(values.codes, values.levels.infer_objects(), values.ordered))
    return pd.Series(np.append(values.levels.to_numpy(), np.array([None]))[values.codes], dtype=object)


def to_labels(values: Values) -> Labels:
    """Complete values as labels with only the levels that occur, in their declared order or else sorted."""
    if not isinstance(values, Labels):
        codes, found = pd.factorize(values + 0.0 if values.dtype.kind == "f" else values)  # no level is named -0.0
        values = Labels(codes, pd.Index(pd.Index(found).tolist(), dtype=object))
    used = np.flatnonzero(np.bincount(values.codes, minlength=len(values.levels)))
    if not values.declared:
        try:
            used = used[values.levels[used].argsort()]
        except TypeError:
            used = used[values.levels[used].astype(str).argsort()]
    position = np.empty(len(values.levels), np.intp)
    position[used] = np.arange(len(used))
    return replace(values, codes=position[values.codes], levels=values.levels[used])


def has_numeric_levels(labels: Labels) -> bool:
    return all(isinstance(level, Real) for level in labels.levels)


def to_numbers(values: Values, name: str) -> Floats:
    """Complete values as finite floats."""
    if isinstance(values, Labels):
        values = to_labels(values)
        if not has_numeric_levels(values):
            raise DataError(
                f"{name} must be numeric, but holds text such as {_least_numeric(values.levels)}. "
                "Convert it with pandas.to_numeric, or read the file with the right decimal= and na_values=."
            )
        return to_numbers(values.levels.to_numpy(np.float64)[values.codes], name)
    if values.dtype.kind in "mM":
        raise DataError(f"{name} holds dates or durations. Convert them to numbers in a unit of your choice.")
    numbers = values.astype(np.float64, copy=False)
    check_finite(numbers, name)
    return numbers


def check_finite(numbers: Floats, name: str) -> None:
    bad = ~np.isfinite(numbers)
    if bad.any():
        raise DataError(
            f"{name} is {numbers[bad][0]} in {bad.sum():,} of the values used. Correct or remove those rows, or "
            "choose a transform that is defined for them (the logarithm of 0 is -inf; of a negative number, nan)."
        )


def to_counts(values: Values, name: str) -> Floats:
    """Complete values as whole numbers of subjects."""
    counts = to_numbers(values, name)
    bad = (counts < 0) | (np.abs(counts - np.rint(counts)) > 1e-8) | (counts > 2**53)
    if bad.any():
        raise DataError(
            f"{name} counts subjects, so it must hold whole numbers from 0 up, but it holds {show(counts[bad][0])}. "
            "Correct the counts."
        )
    return np.rint(counts)


def refuse_numbers_as_text(labels: Labels, name: str) -> None:
    """Stop a numeric column that was read as text from becoming a factor."""
    if labels.declared or not all(isinstance(level, str) for level in labels.levels):
        return
    # With many levels, "12 kg" or "<5" is a measurement too; with few it is a fair name for a band.
    patterns = (_NUMERAL, _QUANTITY) if len(labels.levels) > 20 else (_NUMERAL,)
    numeric = np.array([any(pattern.fullmatch(level) for pattern in patterns) for level in labels.levels])
    if len(numeric) <= 2 and all(level.isdigit() for level in labels.levels):
        return
    if numeric.mean() > 0.5 or numeric[labels.codes].mean() > 0.5:
        raise DataError(
            f"{name!r} is text, but mostly numbers, such as {_least_numeric(labels.levels)}. Convert it with "
            "pandas.to_numeric, or read the file with the right decimal=, thousands= and na_values=. "
            f"If these are categories, write C({name})."
        )


def _least_numeric(levels: pd.Index) -> str:
    text = pd.Series(levels.astype(str))
    unreadable = pd.to_numeric(text, errors="coerce").isna().to_numpy()
    return listing([*levels[unreadable][:2], *levels[~unreadable][:1]])
