"""A fitted design applied to rows that it was not learnt from."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cclogit._errors import DataError, FormulaError
from cclogit._sample._columns import Labels, Values, clean, to_series
from cclogit._sample._expression import Context
from cclogit._sample._request import Request, exog_frame
from cclogit._sample._sample import Sample, total_offset
from cclogit._sample._selection import context_for
from cclogit._sample._source import Source, nearest
from cclogit._types import Floats, Indices

_WITNESSES = 1000


def request_for(sample: Sample, data: Any) -> Request:
    """The fit's request, pointed at other data."""
    request = sample.request
    if request.from_arrays and not isinstance(data, pd.DataFrame):
        data, names = exog_frame(data), sample.design.names
        if data.shape[1] != len(names):
            raise DataError(f"The new data have {data.shape[1]} columns, but the model has {len(names)}. Match them.")
        data.columns = names
    elif request.from_arrays:
        data = exog_frame(data)
    return replace(request, source=Source.of(data))


def require_columns(request: Request, names: Iterable[Hashable]) -> None:
    for name in names:
        if name in request.source:
            continue
        if str(name).startswith("("):
            raise DataError(
                f"The fit took {str(name)[1:-1]}= as an array, so new data cannot supply it. "
                "Fit from a formula with a column's name in its place."
            )
        raise FormulaError(f"The new data lack the column {name!r}. {nearest(name, request.source.names)}")


def design_at(sample: Sample, request: Request, rows: Indices) -> tuple[Floats, Floats | None]:
    """The design matrix and offset of complete rows of another request's data.

    A term such as ``I(x - x.mean())`` would mean something else there. So some of the fitted rows are evaluated
    along with the new ones, and must come out as they did in the fit.
    """
    formula, design = sample.request.formula, sample.design
    expressions = formula.factors + formula.offsets
    new = context_for(request, expressions, rows, sample.memory)
    new = replace(new, columns={name: new.columns[name] for name in sample.request.columns_of(expressions)})
    if all(part.code is None for part in expressions):
        return design.matrix(design.evaluate(new), len(rows)), total_offset(request, new)

    if not sample.memory.states:  # a loaded result learns its transforms again, from the rows that it holds
        fitted = context_for(sample.request, expressions, sample.selection.rows, sample.memory)
        for part in expressions:
            part.evaluate(fitted)
    chosen = np.arange(0, len(sample.exog), -(-len(sample.exog) // _WITNESSES))
    old = context_for(sample.request, expressions, sample.selection.rows[chosen], sample.memory)
    columns = {name: _joined(values, new.columns[name], name) for name, values in old.columns.items()}
    both = Context(columns, len(chosen) + len(rows), old.lookup, sample.memory)
    exog, offset = design.matrix(design.evaluate(both), both.length), total_offset(request, both)

    changed = np.abs(exog[: len(chosen)] - sample.exog[chosen]).max(axis=0, initial=0) > 1e-10 * sample.magnitudes
    names = [name for name, differs in zip(design.names, changed, strict=True) if differs]
    if offset is not None and sample.offset is not None:
        names += [] if np.allclose(offset[: len(chosen)], sample.offset[chosen], 1e-10, 1e-10) else ["The offset"]
        offset = offset[len(chosen) :]
    if names:
        raise FormulaError(
            f"{names[0]} cannot be carried to other rows: it depends on the whole column, or calls a function that "
            "has changed since the fit. Use center() or standardize(), or compute it as a column before fitting."
        )
    return exog[len(chosen) :], offset


def _joined(old: Values, new: Values, name: Hashable) -> Values:
    if not isinstance(old, Labels):
        if isinstance(new, Labels):
            new = clean(to_series(new).astype(object), str(name)).values
        if isinstance(new, Labels) and len(new) and old.dtype.kind in "biuf":
            raise DataError(f"{name!r} was numeric in the fit, but holds {new.levels[0]!r} now. Convert it to numbers.")
        if not isinstance(new, Labels):
            return np.concatenate([old, new]) if len(new) else old
        old = Labels(np.arange(len(old)), pd.Index(pd.Index(old).tolist(), dtype=object))
    position = {level: i for i, level in enumerate(old.levels)}
    codes, found = pd.factorize(to_series(new).astype(object))
    extra = [level for level in found if level not in position]
    position |= {level: len(old.levels) + i for i, level in enumerate(extra)}
    levels = pd.Index([*old.levels, *extra], dtype=object, tupleize_cols=False)
    codes = np.array([position[level] for level in found], np.intp)[codes]
    return replace(old, codes=np.concatenate([old.codes, codes]), levels=levels)
