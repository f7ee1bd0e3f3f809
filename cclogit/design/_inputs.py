"""The columns that the sampling functions read, and the two that they add."""

import datetime
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from cclogit._errors import DataError, DataWarning, counted, listing, warn
from cclogit._sample._columns import Labels, to_labels, to_numbers, to_series
from cclogit._sample._outcome import case_flags
from cclogit._sample._selection import complete_rows
from cclogit._sample._sets import number_sets
from cclogit._sample._source import Source
from cclogit._types import Floats, Indices, Mask

SECONDS_A_DAY = 86_400.0


def as_names(names: Any) -> list[Hashable]:
    return [] if names is None else list(names) if pd.api.types.is_list_like(names) else [names]


def refuse_overwriting(frame: pd.DataFrame, names: Iterable[str]) -> None:
    for name in names:
        if name in frame.columns:
            raise DataError(
                f"The data have a column {name!r}, which the result would overwrite. "
                f"Rename it first: data.rename(columns={{{name!r}: 'old_{name}'}})."
            )


def complete(source: Source, name: Hashable) -> Any:
    column = source.read(name)
    if column.missing is not None:
        raise DataError(f"{name!r} is missing in {counted(column.missing.sum(), 'row')}. Fill or remove them first.")
    return column.values


def flags(source: Source, name: Hashable) -> Mask:
    values = complete(source, name)
    try:
        found = case_flags(values, str(name))[0]
    except DataError:
        raise DataError(
            f"{name!r} must be 0/1, boolean, yes/no or case/control, but holds {listing(to_labels(values).levels)}. "
            "Recode it, for example with data[column] == value."
        ) from None
    if not found.any():
        raise DataError(f"{name!r} marks no case. Check its coding.")
    return found


def measures(source: Source, name: Hashable) -> tuple[Floats, bool]:
    """A column as numbers with NaN for missing, and whether it held dates or durations, which become days."""
    rows = complete_rows(source, [name])
    values, numbers = source.take(name, rows), np.full(len(source), np.nan)
    dated = isinstance(values, Labels) and len(values.levels) > 0 and isinstance(values.levels[0], datetime.date)
    if dated:
        values = pd.to_datetime(values.levels, utc=True).tz_localize(None).to_numpy()[values.codes]
    if isinstance(values, Labels) and len(values) and isinstance(values.levels[0], str):
        raise DataError(
            f"{name!r} holds text such as {to_series(values).iloc[0]!r}. Convert it with pandas.to_numeric or "
            "pandas.to_datetime."
        )
    if isinstance(values, Labels) or values.dtype.kind not in "mM":
        numbers[rows] = to_numbers(values, repr(name))
        return numbers, False
    microseconds = values.astype(f"{values.dtype.kind}8[us]").astype(np.int64)
    numbers[rows] = microseconds / 1e6 / SECONDS_A_DAY
    return numbers, True


def matching_groups(source: Source, on: list[Hashable], also: list[Hashable]) -> Indices:
    """The exact-matching group of each row; -1, with a warning, where any matching variable is missing."""
    rows = complete_rows(source, on + also)
    groups = np.full(len(source), -1)
    groups[rows] = number_sets([source.take(name, rows) for name in on])[0] if on else 0
    if len(rows) < len(source):
        gaps = [name for name in dict.fromkeys(on + also) if source.read(name).missing is not None]
        warn(
            f"{counted(len(source) - len(rows), 'row')} cannot be matched, for a missing value in {listing(gaps)}. "
            "Cases among them are kept without controls. Fill the values to use these rows.",
            DataWarning,
        )
    return groups


def warn_of_short_sets(short: int, empty: int, total: int, cause: str, remedy: str) -> None:
    if short:
        warn(
            f"{short:,} of {counted(total, 'set')} came up short, with {cause}; {empty:,} of them with no control at "
            f"all. Every case is kept. {remedy}",
            DataWarning,
        )
