"""One factor of a formula: the names that it uses, and its value with R's arithmetic."""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

from cclogit._errors import CclogitError, FormulaError
from cclogit._sample._columns import (
    Labels,
    Values,
    clean,
    has_numeric_levels,
    refuse_numbers_as_text,
    to_labels,
    to_numbers,
    to_series,
)
from cclogit._sample._transforms import Memory
from cclogit._sample._vocabulary import ROWWISE, Categories


@dataclass(frozen=True)
class Expression:
    """`name` labels the coefficients. `code` is Python, or None where `column` is used as it stands."""

    name: str
    code: str | None
    column: Any = None

    @classmethod
    def of_column(cls, column: Any, name: str | None = None) -> "Expression":
        return cls(name or str(column), None, column)

    @property
    def variables(self) -> tuple[Any, ...]:
        """Names used as values: columns, or the caller's variables."""
        return (self.column,) if self.code is None else tuple(_compile(self.code).variables)

    @property
    def functions(self) -> tuple[str, ...]:
        """Names that are called. A column of the same name does not hide them."""
        return () if self.code is None else tuple(_compile(self.code).functions)

    @property
    def is_rowwise(self) -> bool:
        """Whether each row's value is sure to depend on that row alone."""
        return self.code is None or not (_compile(self.code).dotted or set(self.functions) - ROWWISE)

    @property
    def has_statistic(self) -> bool:
        """Whether it plainly takes a statistic of a whole column."""
        return bool(re.search(r"\.(nan)?(mean|median|std|var|sum|quantile|percentile|qcut|rank)\(", self.code or ""))

    def spelling(self, variable: Any) -> str:
        """A variable with the dotted tail that followed it, for a message."""
        return str(variable) if self.code is None else _compile(self.code).dotted.get(variable, str(variable))

    def evaluate(self, context: "Context") -> Any:
        """`Values` for a plain column, otherwise whatever the code gives."""
        if self.code is None:
            return context.columns[self.column]
        program = _compile(self.code)

        def value(name: Any, keep_categories: bool) -> Any:
            if name not in context.columns:
                return context.lookup(name, False)
            values = context.columns[name]
            if isinstance(values, Labels) and not keep_categories and has_numeric_levels(values):
                values = to_numbers(values, repr(name))
            return to_series(values).copy()  # a user's function may write to its argument

        def call(site: int, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
            return context.memory.call(f"{self.code}#{site}", function, args, kwargs)

        names = {"_value": value, "_function": lambda name: context.lookup(name, True), "_call": call, **_OPERATORS}
        try:
            with np.errstate(all="ignore"):  # the results are checked for inf and nan
                return eval(program.code, names)
        except CclogitError as error:
            raise type(error)(f"In {self.name}: {error}") from None
        except Exception as error:
            if "outermost knots" in str(error):
                raise FormulaError(
                    f"In {self.name}, a value lies outside the spline's range. Keep within the fitted values, or fit "
                    "with a wider lower_bound= and upper_bound=."
                ) from None
            raise FormulaError(
                f"Cannot evaluate {self.name}: {type(error).__name__}: {error}. Check the term and its columns' types."
            ) from error


@dataclass(frozen=True)
class Context:
    """What expressions are evaluated in: complete columns of one length, other names, and learnt transforms."""

    columns: Mapping[Any, Values]
    length: int
    lookup: Callable[[str, bool], Any]
    memory: Memory

    def values(self, expression: Expression) -> Values:
        """An expression that must give one value a row, none of them missing."""
        return self.settle(expression.evaluate(self), expression)

    def settle(self, result: Any, expression: Expression) -> Values:
        if expression.code is None:
            return result
        result = result.values if isinstance(result, Categories) else result
        if not isinstance(result, pd.Series | pd.Categorical):
            try:
                result = np.asarray(result)
            except ValueError:  # a ragged list, which fails the test of shape below
                result = np.asarray(None)
            result = result[:, 0] if result.ndim == 2 and result.shape[1] == 1 else result
        if result.shape != (self.length,):
            raise FormulaError(
                f"{expression.name} must give one value for each of the {self.length:,} rows used, but has shape "
                f"{result.shape}. Write it in terms of the data's columns."
            )
        if isinstance(result, pd.Series) and isinstance(result.index, pd.Index) and _is_permuted(result.index):
            result = result.sort_index()
        column = clean(result, expression.name)
        if column.missing is not None:
            to_numbers(np.where(column.missing, np.nan, 0.0), expression.name)
        return column.values


def _is_permuted(index: pd.Index) -> bool:
    """Whether a result still carries our row numbers, in another order."""
    rows = pd.RangeIndex(len(index))
    return index.dtype.kind == "i" and not index.equals(rows) and index.sort_values().equals(rows)


def _operand(value: Any, widen: bool) -> Any:
    """True + True is 2, as in R; a product or power is taken in floats, so that it cannot overflow."""
    if isinstance(value, pd.Series) and not pd.api.types.is_numeric_dtype(value) and value.dtype.kind not in "mM":
        if not widen:
            return value
        return pd.Series(to_numbers(clean(value, "an operand").values, "an operand of * or ^"), index=value.index)
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind and kind in ("biu" if widen else "b"):
        return value.astype(np.float64 if widen else np.int64)
    return value


def _compared(value: Any, name: str, with_number: bool) -> Any:
    """Text never equals a number and sorts by its letters, so a misread column would give a wrong answer in silence."""
    if isinstance(value, pd.Series) and value.dtype.kind == "O":
        labels = clean(value, name).values
        if isinstance(labels, Labels) and len(labels):
            refuse_numbers_as_text(to_labels(labels), name)
            if with_number:
                to_numbers(labels, f"To be compared with a number, {name!r}")
    return value


_OPERATORS = {
    "_compared": _compared,
    "_operand": _operand,
    "_And": lambda *parts: reduce(np.logical_and, parts),
    "_Or": lambda *parts: reduce(np.logical_or, parts),
    "_Not": np.logical_not,
}


class _Program(ast.NodeTransformer):
    """Rewrites an expression so that names, calls and operators all pass through `Expression.evaluate`."""

    def __init__(self, source: str) -> None:
        tree = ast.parse(source, mode="eval")
        self.variables: dict[Any, None] = {}
        self.functions: dict[str, None] = {}
        self.dotted: dict[Any, str] = {}
        self.sites = 0
        self.bound = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
        self.bound |= {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        try:
            self.code: CodeType = compile(ast.fix_missing_locations(self.visit(tree)), "<formula>", "eval")
        except SyntaxError as error:
            raise FormulaError(f"Cannot read {source!r}: {error.msg}. Write it as a Python expression.") from None

    def _variable(self, node: ast.expr, keep_categories: bool) -> ast.expr | None:
        name: Any
        match node:
            case ast.Name(id=name) if name not in self.bound:
                pass
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
                pass
            case _:
                return None
        self.variables[name] = None
        return _call("_value", ast.Constant(name), ast.Constant(keep_categories))

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._variable(node, False) or node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        written = ast.unparse(node)
        if written.removeprefix("np.") not in ROWWISE:
            self.dotted.setdefault(written.split(".")[0], written)
        node.value = (node.attr == "cat" and self._variable(node.value, True)) or self.visit(node.value)
        return node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        if column := self._variable(node, False):
            return column
        name = node.func.id if isinstance(node.func, ast.Name) and node.func.id not in self.bound else None
        if name:
            self.functions[name] = None
        function = _call("_function", ast.Constant(name)) if name else self.visit(node.func)
        keeps = name in ("C", "factor", "relevel")
        arguments = [self._variable(argument, keeps) or self.visit(argument) for argument in node.args]
        self.sites += 1
        call = _call("_call", ast.Constant(self.sites), function, *arguments)
        call.keywords = [self.visit(option) for option in node.keywords]
        return call

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        widen = ast.Constant(isinstance(node.op, ast.Mult | ast.Pow))
        left, right = (_call("_operand", self.visit(side), widen) for side in (node.left, node.right))
        return ast.BinOp(left, node.op, right)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        sides = [node.left, *node.comparators]
        constants = [side.operand if isinstance(side, ast.UnaryOp) else side for side in sides]
        number = any(isinstance(side, ast.Constant) and isinstance(side.value, int | float) for side in constants)
        names = [ast.Constant(ast.unparse(side)) for side in sides]
        left, *others = (
            _call("_compared", self.visit(side), name, ast.Constant(number))
            for side, name in zip(sides, names, strict=True)
        )
        return ast.Compare(left, node.ops, list(others))

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        return _call(f"_{type(node.op).__name__}", *map(self.visit, node.values))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        operand = self.visit(node.operand)
        if isinstance(node.op, ast.Not | ast.Invert):
            return _call("_Not", operand)
        return ast.UnaryOp(node.op, _call("_operand", operand, ast.Constant(False)))


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


_compile = lru_cache(maxsize=512)(_Program)
