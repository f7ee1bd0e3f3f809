"""What the user asked for: data, formula and options, checked but not yet evaluated."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from cclogit._data import Labels, Source, align, check_finite, clean, from_other_library, to_numbers
from cclogit._errors import CclogitError, DataError, DataWarning, FormulaError, warn
from cclogit._formula import Context, Expression, Formula, Memory, Scope, parse, parse_terms
from cclogit._options import check_choice
from cclogit._types import Indices

Missing = Literal["drop", "raise"]


@dataclass(frozen=True)
class Request:
    """Options that took values rather than a column's name are columns of `source` too."""

    source: Source
    formula: Formula
    scope: Scope
    case: Any = None
    freq_weights: Hashable = None
    set_weights: Hashable = None
    missing: Missing = "drop"
    also: tuple[Hashable, ...] = ()
    """Further columns that a row must have to be used."""
    from_arrays: bool = False
    also_terms: tuple[Expression, ...] = ()
    """Further expressions that a row must have a value of."""

    def columns_of(self, expressions: Iterable[Expression]) -> list[Hashable]:
        return list(dict.fromkeys(name for part in expressions for name in part.variables if name in self.source))

    @property
    def expressions(self) -> tuple[Expression, ...]:
        return self.formula.expressions + self.also_terms

    @property
    def options(self) -> list[Hashable]:
        """The columns that are used outside the formula's expressions."""
        named = (self.freq_weights, self.set_weights, self.formula.cluster, *self.also)
        return [name for name in named if name is not None]

    @property
    def columns(self) -> list[Hashable]:
        """Every column that the model uses in each row."""
        return list(dict.fromkeys([*self.columns_of(self.expressions), *self.options]))

    @property
    def cautions(self) -> list[str]:
        """Where the formula may not mean what its writer thinks."""
        lessons = self.scope.of(self.formula.expressions)
        return list(dict.fromkeys([*self.formula.cautions, *(one.caution for one in lessons if one.caution)]))

    def context(self, expressions: Iterable[Expression], rows: Indices, memory: Memory | None = None) -> Context:
        """The columns that these expressions use, in some rows."""
        columns = {name: self.source.part(name, rows) for name in self.columns_of(expressions)}
        for name, column in columns.items():
            if column.infinite:
                check_finite(np.asarray(column.present), repr(name))
        return Context(columns, len(rows), self.scope.lookup, self.scope.lessons, memory or Memory())

    def studied(self) -> "Request":
        """With what R's functions learn from all the rows of the data."""
        return replace(self, scope=self.scope.studied(self.expressions, self.source))

    def with_terms(self, text: str, option: str) -> "Request":
        """The same request with more terms."""
        extra = parse_terms(text, self.source)
        if extra.strata or extra.offsets or extra.cluster is not None or not extra.terms:
            raise FormulaError(
                f"{option}={text!r} must hold one or more terms, and no strata(), offset() or cluster()."
            )
        known = {frozenset(term) for term in self.formula.terms}
        terms = self.formula.terms + tuple(term for term in extra.terms if frozenset(term) not in known)
        formula = replace(self.formula, text=f"{self.formula.text} + {extra.text}", terms=terms)
        wider = replace(self, formula=formula, scope=self.scope.extended(extra.expressions, self.source)).studied()
        for caution in wider.cautions[len(self.cautions) :]:
            warn(caution, DataWarning)
        return wider

    def refuse_cluster(self, method: str) -> None:
        if self.formula.cluster is not None:
            raise FormulaError(
                f"{method} has no clustered errors, so it cannot honour cluster({self.formula.cluster}). Leave it out, "
                "or fit ConditionalLogit or UnconditionalLogit."
            )


def from_formula(formula: str, data: Any, *, subset: Any = None, has_rows: bool = True, **options: Any) -> Request:
    """Without `has_rows`, `data` shows only the columns of a partitioned frame, and the request is not yet studied."""
    source = Source.of(data, subset)
    named = partial(_named_columns, source, subset, options)
    return _request(source, parse(formula, source, data, named), has_rows=has_rows, **options)


def _named_columns(source: Source, subset: Any, options: dict[str, Any]) -> list[Hashable]:
    """The columns that the options use, which a dot in the formula must leave out."""
    trial = source.forked()
    given = {name: value for name, value in options.items() if name not in ("case", "missing") and value is not None}
    groups = _groups(given.pop("groups"), trial) if "groups" in given else []
    given |= {} if subset is None else {"subset": subset}
    return [*groups, *(trial.adopt(value, name) for name, value in given.items())]


def _request(
    source: Source,
    formula: Formula,
    *,
    has_rows: bool = True,
    groups: Any = None,
    case: Any = None,
    freq_weights: Any = None,
    offset: Any = None,
    set_weights: Any = None,
    missing: Missing = "drop",
) -> Request:
    check_choice("missing", missing, Missing)
    if case is not None and (len(formula.outcome) == 2 or np.ndim(case) > 0):
        raise CclogitError(
            f"case={case!r} must be the one value of the outcome that marks a case. With counts, leave it out and "
            "put the cases first: cbind(cases, controls)."
        )
    if groups is not None:
        if formula.strata:
            raise FormulaError("The sets are given twice, by strata() and by groups=. Keep one.")
        formula = replace(formula, strata=tuple(Expression.of_column(name) for name in _groups(groups, source)))
    if offset is not None:
        formula = replace(formula, offsets=(*formula.offsets, Expression.of_column(source.adopt(offset, "offset"))))
    cluster = () if formula.cluster is None else (Expression.of_column(formula.cluster),)
    request = Request(
        source,
        formula,
        Scope().extended(formula.expressions + cluster, source, has_rows=has_rows),
        case,
        None if freq_weights is None else source.adopt(freq_weights, "freq_weights"),
        None if set_weights is None else source.adopt(set_weights, "set_weights"),
        missing,
    )
    return warned(request.studied()) if has_rows else request


def warned(request: Request) -> Request:
    for caution in request.cautions:
        warn(caution, DataWarning)
    return request


def _groups(groups: Any, source: Source) -> list[Hashable]:
    if isinstance(groups, pd.DataFrame):
        groups = [groups.iloc[:, i] for i in range(groups.shape[1])]
    if isinstance(groups, list | tuple) and groups:
        named = all(isinstance(part, str) for part in groups)
        if (named and (len(groups) != len(source.index) or all(part in source for part in groups))) or all(
            isinstance(part, pd.Series | np.ndarray) for part in groups
        ):
            return [source.adopt(part, "groups" + (f" {i + 1}" if i else "")) for i, part in enumerate(groups)]
    return [source.adopt(groups, "groups")]


def exog_frame(exog: Any) -> pd.DataFrame:
    """An array of covariates as a frame, with statsmodels' names where it has none."""
    if isinstance(exog, pd.Series):
        return exog.to_frame("x1" if exog.name is None else str(exog.name))
    if hasattr(exog, "to_pandas"):
        return exog_frame(from_other_library(exog))
    if isinstance(exog, pd.DataFrame):
        return exog.rename(columns=str)
    try:
        matrix = np.ma.filled(np.ma.array(exog, dtype=np.float64), np.nan)
    except (TypeError, ValueError):
        raise DataError("exog must be a rectangular array of numbers. For factors, use from_formula.") from None
    if matrix.ndim not in (1, 2):
        raise DataError(f"exog must have one row a subject and one column a covariate, not shape {matrix.shape}.")
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    names = getattr(getattr(exog, "design_info", None), "column_names", None)
    if names is None:
        ones = np.flatnonzero((matrix == 1).all(axis=0))[:1]
        names = [f"x{i + 1}" for i in range(matrix.shape[1] - len(ones))]
        if len(ones):
            names.insert(ones[0], "const")
    return pd.DataFrame(matrix, columns=names, copy=True)


def from_arrays(endog: Any, exog: Any, **options: Any) -> Request:
    """A request for exactly the columns of `exog`: no intercept is added."""
    frame = exog_frame(exog)
    if not isinstance(exog, pd.Series | pd.DataFrame):
        indexed = [part for part in (endog, *options.values()) if isinstance(part, pd.Series | pd.DataFrame)]
        if indexed and len(indexed[0]) == len(frame):
            frame.index = indexed[0].index
    source = Source.of(frame)
    for name in frame.columns:
        column = source.read(name)
        if isinstance(column.values, Labels) or column.values.dtype == bool:
            numbers = np.full(len(frame), np.nan)
            numbers[~column.gaps] = to_numbers(column.present, f"The column {name!r} of exog")
            source.columns[name] = clean(numbers, name)

    parts = [endog]
    if np.ndim(endog) == 2:
        table = endog if isinstance(endog, pd.DataFrame) else np.asarray(endog)
        parts = [
            table.iloc[:, i] if table is endog and hasattr(table, "iloc") else table[:, i]
            for i in range(table.shape[1])
        ]
    if len(parts) > 2 or np.ndim(endog) == 0:
        raise DataError("endog must hold the outcome of each row, or two columns that count its cases and controls.")
    defaults = ["y"] if len(parts) == 1 else ["cases", "controls"]
    outcome = tuple(
        Expression.of_column(
            source.adopt(align(part, frame.index, "endog"), name), str(getattr(part, "name", None) or name)
        )
        for part, name in zip(parts, defaults, strict=False)
    )
    terms = tuple((Expression.of_column(name),) for name in frame.columns)
    return replace(_request(source, Formula("", outcome, terms, False), **options), from_arrays=True)
