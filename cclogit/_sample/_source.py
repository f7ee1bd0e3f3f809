"""The user's frame, read one column at a time and never changed."""

import difflib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cclogit._errors import DataError, FormulaError, listing
from cclogit._sample._columns import Column, Labels, clean, to_labels, to_series
from cclogit._types import Indices

_COPY_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


def as_frame(data: Any, name: str = "data") -> pd.DataFrame:
    """A pandas frame, from one or from anything with ``to_pandas()``."""
    if not isinstance(data, pd.DataFrame) and hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "npartitions"):
        raise DataError(f"Only ConditionalLogit.from_formula takes a Dask frame. Pass {name}.compute() here.")
    raise DataError(f"{name} must be a pandas DataFrame or have to_pandas(); it is a {type(data).__name__}.")


def nearest(name: object, names: Iterable[Hashable], noun: str = "columns") -> str:
    """A hint for a misspelt name."""
    known = {str(other).strip().lower(): other for other in names}
    close = difflib.get_close_matches(str(name).strip().lower(), known, n=1)
    return f"Did you mean {known[close[0]]!r}?" if close else f"The {noun} are {listing(known.values(), 12)}."


@dataclass(frozen=True)
class Source:
    """The rows that ``subset=`` kept, and the columns read from them so far."""

    frame: pd.DataFrame | None
    """None once a result has been saved: only the columns that were read remain."""
    index: pd.Index
    """The index of the whole frame."""
    positions: Indices | None = None
    """The rows of the subset; None for all."""
    undecided: int = 0
    """Rows for which the subset itself was missing."""
    columns: dict[Any, Column] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Any, subset: Any = None) -> "Source":
        frame = as_frame(data).copy(deep=False)
        whole = cls(frame, frame.index)
        if subset is None:
            return whole
        column = whole.read(whole.adopt(subset, "subset"))
        missing = np.zeros(len(frame), bool) if column.missing is None else column.missing
        flags = to_labels(column.values[~missing])
        if not set(flags.levels) <= {0, 1}:
            raise DataError(
                f"subset must be True or False for each row, but holds {listing(flags.levels)}. "
                "Pass a condition, such as subset=data['age'] > 50."
            )
        chosen = np.flatnonzero(~missing)[flags.levels.to_numpy(bool)[flags.codes]]
        return cls(frame, frame.index, chosen, int(missing.sum()))

    def __len__(self) -> int:
        return len(self.index if self.positions is None else self.positions)

    def __contains__(self, name: object) -> bool:
        return name in self.columns or (self.frame is not None and name in self.frame.columns)

    @property
    def names(self) -> list[Hashable]:
        return list(self.columns if self.frame is None else self.frame.columns)

    def absent(self, name: object) -> FormulaError:
        if self.frame is None:
            return FormulaError(
                f"There is no column {name!r}: a saved result holds only the columns that it used "
                f"({listing(self.names, 12)}). Fit again from the full data."
            )
        return FormulaError(f"There is no column {name!r} in the data. {nearest(name, self.names)}")

    def read(self, name: Any) -> Column:
        """A column, kept from now on."""
        if name not in self.columns:
            self.columns[name] = self.peek(name)
        return self.columns[name]

    def peek(self, name: Any) -> Column:
        """A column, without keeping it."""
        if name in self.columns:
            return self.columns[name]
        if self.frame is None or name not in self.frame.columns:
            raise self.absent(name)
        series = self.frame[name]
        if series.ndim > 1:
            raise DataError(f"The data have {series.shape[1]} columns named {name!r}. Rename or drop all but one.")
        return self._clean(series if _COPY_ON_WRITE else series.copy(), name)

    def _clean(self, series: pd.Series, name: object) -> Column:
        return clean(series if self.positions is None else series.iloc[self.positions], str(name))

    def adopt(self, value: Any, option: str) -> Hashable:
        """The name under which an option, given as a column's name or as values, can be read."""
        if np.ndim(value) == 0 and isinstance(value, Hashable):
            if value not in self:
                raise FormulaError(f"{option}={value!r} must name a column or be an array. {self.absent(value)}")
            return value
        series = align(value, self.index, option)
        if self.frame is not None and series.name in self.frame.columns and series.equals(self.frame[series.name]):
            return series.name
        self.add(f"({option})", series, option)
        return f"({option})"

    def add(self, name: Hashable, series: pd.Series, shown: str) -> None:
        """Keep a copy of values that are aligned with the frame, as a column. Messages call it `shown`."""
        self.columns[name] = self._clean(series.copy(), shown)

    def forked(self) -> "Source":
        """A source that can adopt options without affecting this one."""
        return replace(self, columns=dict(self.columns))

    def detached(self) -> "Source":
        """Only the columns that were read."""
        return replace(self.forked(), frame=None)

    def in_frame(self, rows: Indices) -> Indices:
        """Positions in the whole frame of rows of the subset."""
        return rows if self.positions is None else self.positions[rows]

    def select(self, names: Iterable[Hashable], rows: Indices) -> pd.DataFrame:
        """Some complete rows of some columns, cleaned."""
        return pd.DataFrame({name: to_series(self.take(name, rows)) for name in names}, index=range(len(rows)))

    def take(self, name: Hashable, rows: Indices) -> Any | Labels:
        """A column's values in some rows, which must be in ascending order."""
        values = self.read(name).values
        return values if len(rows) == len(self) else values[rows]


def align(value: Any, index: pd.Index, option: str) -> pd.Series:
    """One value for each row: a Series by its index, anything else by position."""
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
    if isinstance(value, pd.Series):
        if value.index.equals(index):
            return value
        if value.index.is_unique and index.isin(value.index).all():
            return value.reindex(index)
        raise DataError(
            f"{option} is a Series whose index does not match the data's: its labels repeat, or some are absent. "
            "Give it the same index, or pass .to_numpy() to match by position."
        )
    if np.ndim(value) != 1 or len(value) != len(index):
        raise DataError(
            f"{option} has shape {np.shape(value)}, but the data have {len(index):,} rows. Give one value for each row."
        )
    masked = isinstance(value, np.ma.MaskedArray)
    return pd.Series(value if masked or isinstance(value, np.ndarray | pd.Categorical) else list(value), index=index)
