"""Any frame, arranged as a journal sets a table: one column of labels, with levels indented under their variable."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cclogit._report._format import number, paper_pvalue

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]+")
_INFINITY = re.compile(r"(?<![\w.])inf(?![\w.])")
_PVALUES = ("p", "pvalue", "qvalue", "p_trend", "p_interaction", "p_overall")


class Row(NamedTuple):
    """The first cell is the label. `values` are the frame's own, for a format that can hold numbers."""

    depth: int
    cells: list[str]
    values: list[Any]


@dataclass(frozen=True)
class Layout:
    """Each row of the `header` has (text, the columns that it spans)."""

    header: list[list[tuple[str, int]]]
    rows: list[Row]
    notes: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame, notes: Sequence[str] = ()) -> "Layout":
        has_labels = not (isinstance(frame.index, pd.RangeIndex) and frame.index.name is None)
        names = [label_text(name) for name in frame.index.names if name not in (None, "variable", "level")]
        columns = [label if isinstance(frame.columns, pd.MultiIndex) else (label,) for label in frame.columns]
        header = []
        for level in range(frame.columns.nlevels):
            last = level == frame.columns.nlevels - 1
            runs = (
                [(label, 1) for label in columns]
                if last
                else [(key, len(list(run))) for key, run in groupby(label[: level + 1] for label in columns)]
            )
            header.append(
                [(" / ".join(names) * last, 1)] * has_labels + [(label_text(key[level]), span) for key, span in runs]
            )
        rows = []
        above: tuple[str, ...] = ()
        are_pvalues = [_holds_pvalues(column[-1], frame.iloc[:, i]) for i, column in enumerate(columns)]
        for key, *values in frame.itertuples(name=None):
            digits = _digits({column[-1]: value for column, value in zip(columns, values, strict=True)})
            cells = [_cell(value, is_pvalue, digits) for value, is_pvalue in zip(values, are_pvalues, strict=True)]
            path = tuple(map(label_text, key if isinstance(frame.index, pd.MultiIndex) else (key,)))
            path = path[:1] + tuple(filter(None, path[1:]))
            for depth in range(len(path) - 1):
                if path[: depth + 1] != above[: depth + 1]:
                    rows.append(Row(depth, [path[depth], *[""] * len(cells)], [None] * (1 + len(cells))))
            rows.append(Row(len(path) - 1, [path[-1]] * has_labels + cells, [None] * has_labels + values))
            above = path
        return cls(header, rows, [label_text(note) for note in notes])

    @property
    def flat_header(self) -> list[str]:
        spread = [[text for text, span in row for _ in range(span)] for row in self.header]
        return [", ".join(filter(None, parts)) for parts in zip(*spread, strict=True)]

    @property
    def widths(self) -> list[int]:
        """The characters that each column needs: a heading and a label may wrap, and figures should not."""
        widths = []
        for place, heading in enumerate(self.flat_header):
            cells = [len(row.cells[place]) + 2 * row.depth * (not place) for row in self.rows]
            words = [len(word) for word in heading.split()]
            widths.append(
                max([min(max(cells, default=0), 28 if place else 42), *words, min(len(heading), 40) // 2 + 1, 3])
            )
        return widths


def label_text(label: Any) -> str:
    return _UNPRINTABLE.sub(" ", f"{label:.15g}" if isinstance(label, float) else str(label))


def _holds_pvalues(name: Any, values: pd.Series) -> bool:
    return str(name).lower() in _PVALUES and not any(
        abs(float(one) - 0.5) > 0.5 for one in values if isinstance(one, Real)
    )


def _digits(row: dict[Any, Any]) -> int:
    """Three, or more where a row's limits would look alike."""
    lower, upper = row.get("lower"), row.get("upper")
    if not (isinstance(lower, float) and isinstance(upper, float) and 0 < upper - lower < np.inf):
        return 3
    return int(np.clip(np.floor(np.log10(max(-lower, upper))) - np.floor(np.log10(2 * (upper - lower))) + 2, 3, 9))


def _cell(value: Any, is_pvalue: bool, digits: int) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
        text = label_text(value)
        return _INFINITY.sub("\u221e", text) if re.match(r"(inf|[\d.e+-]+)( \(|$)", text) else text
    if is_pvalue:
        return paper_pvalue(float(value))
    whole = isinstance(value, int | np.integer) or (float(value).is_integer() and abs(float(value)) < 1e15)
    digits = max(digits, len(f"{abs(float(value)):.0f}") + 1) if abs(float(value)) < 1e6 else digits  # as an AIC needs
    return (
        str(int(float(value)) if isinstance(value, float) else value)
        if whole
        else _INFINITY.sub("\u221e", number(float(value), digits))
    )
