"""The frozen, checked sample that every analysis starts from."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cclogit._cached import cached
from cclogit._data import Values, constant_in_sets, label_sets, number_sets, to_numbers
from cclogit._errors import DataError, DataWarning, warn
from cclogit._formula import Context, Design, Expression, Factor, Memory, evaluate_factor, learn_design
from cclogit._sample._census import Census
from cclogit._sample._request import Request
from cclogit._sample._selection import Selection, require_subjects, select_complete, select_informative, set_keys
from cclogit._types import Array, Floats, Indices


@dataclass(frozen=True)
class Sample:
    """The rows used, in the data's order, and their design matrix `exog` (n, p)."""

    request: Request
    selection: Selection
    design: Design
    exog: Floats
    offset: Floats | None
    memory: Memory
    learnt: tuple[str, ...] = ()
    """What the terms learnt from the data, in words."""
    saved_set_labels: tuple[pd.Index, Indices] | None = None

    @property
    def census(self) -> Census:
        return self.selection.census

    @cached
    def magnitudes(self) -> Floats:
        """The largest absolute value in each column, which bounds its rounding error."""
        return np.maximum(self.exog.max(axis=0, initial=0), -self.exog.min(axis=0, initial=0))

    def check_magnitudes(self) -> None:
        for name, magnitude in zip(self.design.names, self.magnitudes, strict=True):
            if not (magnitude == 0 or 1e-100 < magnitude < 1e100):
                raise DataError(
                    f"The largest value of {name} is {magnitude:.3g}, too extreme to square and invert in floating "
                    "point. Change its unit, or check for a code that stands for a missing value."
                )

    @property
    def positions(self) -> Indices:
        """Where the rows used stand in the user's frame."""
        return self.request.source.in_frame(self.selection.rows)

    @property
    def row_labels(self) -> pd.Index:
        return self.request.source.index[self.positions]

    @cached
    def set_labels(self) -> tuple[pd.Index, Indices]:
        """The label of each set, and the order that sorts them."""
        return self.saved_set_labels or name_sets(self.request, self.selection)

    def column(self, name: Hashable) -> Values:
        """Any column of the data, which must be complete in the rows used."""
        return self.request.source.complete(name, self.selection.rows)

    def factor_values(self, factor: Factor) -> Array:
        """A factor of the design in the rows used."""
        return evaluate_factor(factor, self.request.context([factor.expression], self.selection.rows, self.memory))

    def clusters(self, name: Hashable) -> Indices:
        """The cluster of each set, or of each row where there are no sets."""
        values = self.column(name)
        codes, _ = number_sets([values])
        if self.selection.sets is None:
            return codes
        rule = f"Each set must lie in one cluster of {name!r}"
        remedy = "If set numbers restart in each cluster, name both columns in strata(); otherwise merge the clusters."
        return constant_in_sets(codes, self.selection.sets, values, rule, remedy)


def name_sets(request: Request, selection: Selection) -> tuple[pd.Index, Indices]:
    assert selection.sets is not None
    names = [part.name for part in request.formula.strata]
    return label_sets(set_keys(request, selection.rows), names, selection.sets)


def build_sample(request: Request) -> Sample:
    selection = select_informative(select_complete(request))
    require_subjects(selection.census, request)
    return sample_from(request, selection)


def sample_from(request: Request, selection: Selection, memory: Memory | None = None) -> Sample:
    """Evaluate the terms on rows that are already chosen."""
    formula = request.formula
    memory = memory or Memory(selection.repeats)
    context = request.context(formula.factors + formula.offsets, selection.rows, memory)
    warn_of_statistics(formula.factors, memory)
    absorbed = selection.sets is not None
    design, exog = learn_design(formula.terms, context, intercept=formula.intercept, absorbed=absorbed)
    if request.from_arrays and not absorbed:
        ones = np.flatnonzero((exog == 1).all(axis=0))
        design = replace(design, intercept=int(ones[0]) if len(ones) else None)
    sample = Sample(request, selection, design, exog, total_offset(request, context), memory)
    sample = replace(sample, learnt=describe_lessons(request, memory))
    sample.check_magnitudes()
    return sample


def warn_of_statistics(expressions: Iterable[Expression], memory: Memory) -> None:
    for part in expressions:
        if memory.subjects is not None and part.has_statistic:
            warn(
                f"{part.name} takes its statistic over the records, not over the subjects that they count. "
                "Use center() or standardize(), or write the value itself.",
                DataWarning,
            )


def describe_lessons(request: Request, memory: Memory) -> tuple[str, ...]:
    """The lines of the summary. Those that are warnings are given here too."""
    lessons = {
        "all rows of the data": request.scope.of(request.formula.expressions),
        "the subjects used": memory.of(request.formula.expressions),
    }
    notes = (f"Learnt from {rows}, {one.note}." for rows, some in lessons.items() for one in some if one.note)
    cautions = dict.fromkeys(one.caution for one in lessons["the subjects used"] if one.caution)
    for caution in cautions:
        warn(caution, DataWarning)
    return (*dict.fromkeys(notes), *(f"Warning: {caution}" for caution in cautions))


def total_offset(request: Request, context: Context) -> Floats | None:
    parts = [to_numbers(context.values(part), f"offset({part.name})") for part in request.formula.offsets]
    return np.sum(parts, axis=0) if parts else None
