"""Column names: the header that a name means, and what to say when there is none."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable

import pandas as pd

from cclogit._errors import listing

_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B, 0x2060]) | {0xB5: 0x3BC}  # and the micro sign looks like mu
_SEPARATORS = {";": "';'", "\t": r"'\t'", "|": "'|'", ",": "','", " ": r"r'\s+'"}
_ROWS_SEARCHED = 30


def header_key(name: Hashable) -> Hashable:
    """A name without what the eye cannot see: stray spaces, a byte-order mark, the Unicode spelling."""
    if not isinstance(name, str):
        return name
    return " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())


def headers_by_key(headers: Iterable[Hashable]) -> dict[Hashable, list[Hashable]]:
    found = defaultdict(list)
    for header in dict.fromkeys(headers):
        found[header_key(header)].append(header)
    return dict(found)


def nearest(name: object, names: Iterable[Hashable], noun: str = "columns") -> str:
    """A hint for a misspelt name."""
    known = {str(other).strip().lower(): other for other in names}
    close = difflib.get_close_matches(str(name).strip().lower()[:200], known, n=1)
    return f"Did you mean {known[close[0]]!r}?" if close else f"The {noun} are {listing(known.values(), 12)}."


def explain_absence(name: object, frame: pd.DataFrame) -> str:
    """Why a frame lacks a column, with the call that mends it."""
    if isinstance(frame.columns, pd.MultiIndex):
        return (
            "Its columns are a MultiIndex. Flatten them with data.columns = data.columns.get_level_values(-1), or "
            "data.columns = ['_'.join(map(str, parts)) for parts in data.columns]."
        )
    if name in frame.index.names:
        return "It is in the index. Pass data.reset_index()."
    return _misreading(str(name), frame) or nearest(name, frame.columns)


def _misreading(name: str, frame: pd.DataFrame) -> str | None:
    headers = [str(header) for header in frame.columns]
    if separator := _separator_around(name, headers if len(headers) <= 3 else []):
        return f"The file was read with the wrong separator: use pandas.read_csv(path, sep={separator})."
    numbered = isinstance(frame.columns, pd.RangeIndex) or frame.columns.dtype.kind == "i"
    top = frame.iloc[:_ROWS_SEARCHED, :200]
    for row, cells in enumerate(top.itertuples(name=None)):
        labels = cells[0] if isinstance(cells[0], tuple) else cells[:1]  # pandas puts surplus fields in the index
        texts = [cell for cell in (*labels, *cells[1:]) if isinstance(cell, str)]
        separator = _separator_around(name, texts) if len(headers) <= 3 else None
        is_header = len(texts) >= len(headers) / 2 and any(header_key(text) == name for text in texts)
        untitled = numbered or len(headers) <= 2 or any(header.startswith("Unnamed: ") for header in headers)
        if (separator or is_header) and (untitled or len(labels) > 1):
            options = f"header={row + (not numbered)}" + (f", sep={separator}" if separator else "")
            return f"The names stand in row {row} of the data, not in its header: read the file with {options}."
    if sum(bool(re.fullmatch(r"[-+]?[\d.,]+|Unnamed: \d+", header)) for header in headers) > max(len(headers) / 2, 1):
        return (
            f"Its columns are named {listing(frame.columns, 4)}, as if a row of data had been taken for the header. "
            "Read the file with the right header=, or with header=None and names=[...]."
        )
    return None


def _separator_around(name: str, texts: list[str]) -> str | None:
    for mark, spelling in _SEPARATORS.items():
        for text in texts:
            fields = [str(header_key(field)).strip("\"'") for field in text.split(mark) if field]
            if name in fields and len(fields) > (2 if mark == " " else 1):
                return spelling
    return None
