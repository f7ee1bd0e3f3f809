"""What a formula's names mean: the caller's own variables and functions, and what was learnt from all the data."""

import builtins
import importlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from cclogit._data import Source, align, by_index, from_other_library, nearest
from cclogit._errors import DataError, FormulaError, user_frame
from cclogit._formula._context import Context, Lessons, Memory, lessons_of
from cclogit._formula._expression import Expression
from cclogit._formula._lessons import Lesson
from cclogit._formula._tokens import brief
from cclogit._formula._vocabulary import CONTRASTS, FUNCTIONS, INSTEAD_OF_R, PACKAGES, TRANSFORMS, VALUES
from cclogit._types import Floats

_ABSENT: Any = object()
_OURS = FUNCTIONS | TRANSFORMS | CONTRASTS
_TERMS_ONLY = ("strata", "offset", "cluster")


@dataclass(frozen=True)
class Reference:
    """Where a module or function can be found again, in another process."""

    module: str
    path: str = ""

    def resolve(self) -> Any:
        try:
            return reduce(getattr, filter(None, self.path.split(".")), importlib.import_module(self.module))
        except (ImportError, AttributeError, ValueError):
            return _ABSENT


@dataclass(frozen=True)
class Scope:
    """Only the names that the formula uses, taken when the model was made."""

    names: dict[str, Any] = field(default_factory=dict)
    lessons: Lessons = field(default_factory=dict)

    def extended(self, expressions: Iterable[Expression], source: Source, *, has_rows: bool = True) -> "Scope":
        """Add the names that these expressions need. One that holds a value for each row joins `source` as a column."""
        names = dict(self.names)
        for expression in expressions:
            for name in expression.functions:
                if name in expression.callers:
                    names.setdefault(name, callers_value(name))
                else:
                    _check_function(name, expression)
            for name in expression.names:
                if name not in source and name not in names:
                    _capture_variable(name, expression, source, names, has_rows)
        return replace(self, names=names)

    def unstudied(self, expressions: Iterable[Expression]) -> list[Expression]:
        return [part for part in expressions if part.outline.learners and part.code not in self.lessons]

    def studied(
        self,
        expressions: Iterable[Expression],
        source: Source,
        counts: Floats | None,
        outcome: tuple[Floats, Floats] | None = None,
    ) -> "Scope":
        """Add what R's functions learn from every row of the data, which stands `counts` times in it.

        `outcome` has the cases and the controls of each row, for quantiles().
        """
        lessons = dict(self.lessons)
        for expression in self.unstudied(expressions):
            whole = source.whole()
            columns = {name: whole.peek(name) for name in expression.names if name in whole}
            context = Context(columns, len(whole), self.lookup, {}, Memory(counts))
            lessons[str(expression.code)] = context.study(expression, outcome)
        return replace(self, lessons=lessons)

    def of(self, expressions: Iterable[Expression]) -> list[Lesson]:
        return lessons_of(self.lessons, expressions)

    def lookup(self, name: Any, is_call: bool) -> Any:
        value = self.names.get(name, _ABSENT)
        if isinstance(value, Reference):
            value = value.resolve()
            value = callers_value(name) if value is _ABSENT else value
            if value is _ABSENT:
                raise FormulaError(
                    f"the formula uses {name!r}, which does not exist in this process. Define or import it "
                    "as it was at the fit, then try again."
                )
        if value is _ABSENT or (is_call and not callable(value)):
            name = name.rpartition("::")[2]
            return VALUES[name] if name in VALUES else getattr(builtins, name)
        return value


def callers_value(name: Any) -> Any:
    frame = user_frame()[0]
    return frame.f_locals.get(name, frame.f_globals.get(name, _ABSENT))


def callers_functions(names: Iterable[str]) -> frozenset[str]:
    """`from math import log` or `from patsy import bs` must not change what a formula means."""

    def is_own(name: str, value: Any) -> bool:
        module = str(getattr(value, "__module__", "")).split(".")[0]
        return callable(value) and not (name in _OURS and (module in ("math", "patsy") or isinstance(value, np.ufunc)))

    return frozenset(name for name in names if is_own(name, callers_value(name)))


def check_is_the_data(frame: str, column: str, source: Source, data: Any) -> None:
    """Refuse R's ``frame$column`` unless it is the data's own column."""
    value = callers_value(frame)
    if value is data or (column not in source and value is not _ABSENT):
        return
    if isinstance(value, pd.DataFrame) and source.frame is not None and column in value.columns:
        theirs = value[column]
        if theirs.equals(source.frame[source.header(column)]):
            return
    fault = "is not defined here" if value is _ABSENT else "is not the data, so its rows need not be the model's"
    raise FormulaError(f"In {frame}${column}, {frame} {fault}. Name columns of the data directly: {column}.")


def _check_function(name: str, expression: Expression) -> None:
    package, _, bare = name.replace(":::", "::").rpartition("::")
    if (bare in _OURS or hasattr(builtins, bare)) and package in ("", *PACKAGES):
        return
    term = brief(expression.name)
    if bare in INSTEAD_OF_R:
        raise FormulaError(f"{term} calls R's {name}(), which is not here. Write {INSTEAD_OF_R[bare]}.")
    if bare in _TERMS_ONLY:
        raise FormulaError(f"In {term}, {bare}() stands inside another term. Add it as a term of its own, after a +.")
    raise FormulaError(
        f"{term} calls {name}(), which is not defined. Define or import it where the formula is given. "
        f"{nearest(bare, [*_OURS, *_TERMS_ONLY], 'functions')}"
    )


def _capture_variable(name: Any, expression: Expression, source: Source, names: dict[str, Any], has_rows: bool) -> None:
    value, outline = callers_value(name), expression.outline
    as_rows = expression.code is None or name in outline.as_rows
    if as_rows and has_rows:
        value = from_other_library(value)
    if isinstance(value, pd.DataFrame) and name in outline.reached:
        raise FormulaError(
            f"{brief(expression.name)} reaches into the frame {name!r}, whose rows would not follow the model's. "
            "Name columns of the data directly."
        )
    is_array = isinstance(value, pd.Series | pd.DataFrame | list) or (isinstance(value, np.ndarray) and value.ndim > 0)
    if (
        is_array
        and as_rows
        and has_rows
        and len(value) == len(source.index)
        and (rows := _rows(value, name, source)) is not None
    ):
        source.add(name, rows, name)
    elif is_array and expression.code is None:
        count = (
            f"has {len(value):,} rows where the data have {len(source.index):,}"
            if has_rows
            else "is not in the Dask frame"
        )
        raise FormulaError(f"{source.absent(name)} Your variable {name!r} {count}, so it cannot be a term.")
    elif expression.code is None:
        raise source.absent(name)
    elif value is not _ABSENT:
        names[name] = Reference(value.__name__) if isinstance(value, ModuleType) else _frozen(value)
    elif name in ("contr", "sum", "helmert", "treatment", "poly") and "C" in expression.functions:
        raise FormulaError(f"In {brief(expression.name)}, write the contrast as Treatment, Sum, Helmert or Poly.")
    elif name not in VALUES:
        spelt = outline.reached.get(name, name)
        dotted = nearest(spelt, source.names).startswith("Did")
        raise source.absent(spelt if dotted or name not in outline.reached else name)


def _rows(value: Any, name: str, source: Source) -> Any:
    """A vector as a Series and a matrix as floats, in the data's order; None for a list of other things."""
    if isinstance(value, list) and any(np.ndim(item) for item in value[:1]):
        return None
    if np.ndim(value) == 1:
        return align(value, source.index, repr(name))
    if isinstance(value, pd.DataFrame):
        value = by_index(value, source.index, repr(name))
        value = (
            value.to_numpy(float, na_value=np.nan)
            if all(dtype.kind in "biuf" for dtype in value.dtypes)
            else value.to_numpy()
        )
    if value.ndim != 2 or value.dtype.kind not in "biuf" or not value.shape[1]:
        raise DataError(
            f"{name!r} must be a matrix or frame of numbers to serve as a term. Leave out its other columns."
        )
    value = np.ma.filled(np.ma.array(value, dtype=np.float64), np.nan)
    return np.asarray(value) if value.shape[1] > 1 else pd.Series(np.asarray(value)[:, 0])


def _frozen(value: Any) -> Any:
    """A copy of a container, such as a list of knots, that the caller may go on to change."""
    return value.copy() if isinstance(value, list | dict | set | np.ndarray | pd.Series) else value
