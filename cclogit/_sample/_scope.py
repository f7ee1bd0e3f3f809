"""The caller's own variables and functions that a formula names."""

import builtins
import importlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from cclogit._errors import FormulaError, user_frame
from cclogit._sample._expression import Expression
from cclogit._sample._source import Source, align, nearest
from cclogit._sample._vocabulary import VOCABULARY

_ABSENT = object()
_INSTEAD_OF_R = {
    "ifelse": "np.where(condition, a, b)",
    "poly": "x + I(x^2), or bs(x, df=3)",
    "ns": "cr(x, df=3, constraints='center')",
    "cut": "pd.cut(x, [...])",
    "c": "a list, [a, b]",
    "Surv": "the case indicator alone",
}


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

    def extended(self, expressions: Iterable[Expression], source: Source) -> "Scope":
        """Add what these expressions need. A variable with one value a row joins `source` as a column."""
        names = dict(self.names)
        for expression in expressions:
            for name in expression.functions:
                if name not in names:
                    _capture_function(name, expression, names)
            for name in expression.variables:
                if name not in source and name not in names:
                    _capture_variable(name, expression, source, names)
        return Scope(names)

    def lookup(self, name: str, is_call: bool) -> Any:
        value = self.names.get(name, _ABSENT)
        if isinstance(value, Reference):
            value = value.resolve()
            value = _callers(name) if value is _ABSENT else value
            if value is _ABSENT:
                raise FormulaError(
                    f"the formula uses {name!r}, which does not exist in this process. Define or import it "
                    "as it was at the fit, then try again."
                )
        if value is _ABSENT or (is_call and not callable(value)):
            return VOCABULARY[name] if name in VOCABULARY else getattr(builtins, name)
        return value


def _callers(name: Any) -> Any:
    frame = user_frame()[0]
    return frame.f_locals.get(name, frame.f_globals.get(name, _ABSENT))


def _capture_function(name: str, expression: Expression, names: dict[str, Any]) -> None:
    value = _callers(name)
    # `from math import log` or `from patsy import bs` must not change what a formula means.
    borrowed = str(getattr(value, "__module__", "")).split(".")[0] in ("math", "patsy") or isinstance(value, np.ufunc)
    if callable(value) and not (name in VOCABULARY and borrowed):
        names[name] = value
    elif name in _INSTEAD_OF_R:
        raise FormulaError(f"{expression.name} calls R's {name}(), which is not here. Write {_INSTEAD_OF_R[name]}.")
    elif name not in VOCABULARY and not hasattr(builtins, name):
        raise FormulaError(
            f"{expression.name} calls {name}(), which is not defined. Define or import it where the formula is "
            f"given. {nearest(name, [*VOCABULARY, 'strata', 'offset', 'cbind'], 'functions')}"
        )


def _capture_variable(name: Any, expression: Expression, source: Source, names: dict[str, Any]) -> None:
    value = _callers(name)
    if isinstance(value, pd.DataFrame):
        raise FormulaError(
            f"{expression.name} reaches into the frame {name!r}, whose rows would not follow those of the model. "
            "Name columns of the data directly."
        )
    if isinstance(value, pd.Series | np.ndarray | list) and np.shape(value) == (len(source.index),):
        source.add(name, align(value, source.index, repr(name)), name)
    elif expression.code is None:
        raise source.absent(name)
    elif value is not _ABSENT:
        names[name] = Reference(value.__name__) if isinstance(value, ModuleType) else _frozen(value)
    elif name not in VOCABULARY and name not in ("int", "float", "str", "bool"):
        raise source.absent(expression.spelling(name))


def _frozen(value: Any) -> Any:
    """A copy of a container, such as a list of knots, that the caller may go on to change."""
    return value.copy() if isinstance(value, list | dict | set | np.ndarray | pd.Series) else value
