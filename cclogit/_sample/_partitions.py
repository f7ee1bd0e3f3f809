"""One design for data that come in partitions, each of which holds whole sets.

Every function here takes one pandas partition, or small pieces of all of them. The design is learnt from *witnesses*:
a few rows of each partition, among them one for every level of every factor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from cclogit._sample._census import Census
from cclogit._sample._columns import Labels, to_labels
from cclogit._sample._design import MOST_COLUMNS
from cclogit._sample._expression import Expression
from cclogit._sample._factors import is_block
from cclogit._sample._new_data import design_at
from cclogit._sample._request import Request
from cclogit._sample._sample import Sample, sample_from
from cclogit._sample._selection import (
    Selection,
    complete_rows,
    context_for,
    count_outcome,
    require_subjects,
    select_complete,
    select_informative,
    set_keys,
)
from cclogit._sample._source import Source
from cclogit._sample._transforms import Memory
from cclogit._sample._vocabulary import Categories
from cclogit._types import Array, Indices

KEY = "(partition key)"


@dataclass(frozen=True)
class Partition:
    frame: pd.DataFrame
    request: Request
    selection: Selection

    def raw(self, rows: Indices) -> pd.DataFrame:
        return self.frame.iloc[self.request.source.in_frame(rows)]


def with_key(frame: pd.DataFrame, template: Request) -> pd.DataFrame:
    """Add a number that is the same for all rows of a set, however its label is typed or spaced."""
    request = replace(template, source=Source.of(frame))
    rows = complete_rows(request.source, request.columns_of(request.formula.strata))
    key = np.zeros(len(frame), np.uint64)
    for values in set_keys(request, rows):
        labels = to_labels(values)
        words = [str(float(level) + 0.0) if isinstance(level, int | float) else str(level) for level in labels.levels]
        key[rows] = key[rows] * np.uint64(31) + pd.util.hash_array(np.array(words, object))[labels.codes]
    return frame.assign(**{KEY: (key >> np.uint64(1)).astype(np.int64)})


def select(frame: pd.DataFrame, template: Request, subset: Any) -> Partition:
    request = replace(template, source=Source.of(frame, subset))
    return Partition(frame, request, select_informative(select_complete(request)))


def stateful(request: Request) -> list[Expression]:
    """The terms that may have something to learn from all the rows, such as knots or a mean."""
    return [part for part in request.formula.factors + request.formula.offsets if not part.is_rowwise]


def transform_inputs(partition: Partition) -> tuple[pd.DataFrame, Array]:
    request, selection = partition.request, partition.selection
    return request.source.select(
        request.columns_of(stateful(request)), selection.rows
    ), selection.cases + selection.controls


def learn_transforms(template: Request, *inputs: tuple[pd.DataFrame, Array]) -> Memory:
    subjects = np.concatenate([counts for _, counts in inputs])
    memory = Memory(subjects if subjects.max(initial=1) > 1 else None)
    if len(subjects):
        request = replace(template, source=Source.of(_stacked([frame for frame, _ in inputs])))
        context = context_for(request, stateful(request), np.arange(len(subjects)), memory)
        for part in stateful(request):
            part.evaluate(context)
    return Memory(states=memory.states)


def survey(partition: Partition, memory: Memory) -> tuple[Census, pd.DataFrame, pd.DataFrame]:
    """The census, witnesses for the terms, and witnesses for the coding of the outcome."""
    request, rows, formula = partition.request, partition.selection.rows, partition.request.formula
    chosen = [rows[:: max(len(rows) // 8, 1)]]
    context = context_for(request, formula.factors, rows, memory)
    for part in formula.factors if len(rows) else ():
        if not is_block(result := part.evaluate(context)):
            values = context.settle(result, part)
            if isinstance(result, Categories) or isinstance(values, Labels):
                chosen.append(rows[_one_of_each(values)[: MOST_COLUMNS + 2]])
    complete = complete_rows(request.source, request.columns)
    outcomes = complete[:1]
    if len(formula.outcome) == 1:
        outcomes = complete[_one_of_each(context_for(request, formula.outcome, complete).values(formula.outcome[0]))]
    return partition.selection.census, partition.raw(np.unique(np.concatenate(chosen))), partition.raw(outcomes)


def _one_of_each(values: Any) -> Indices:
    return np.unique(to_labels(values).codes, return_index=True)[1]


def _stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)


def witness_sample(
    template: Request, memory: Memory, surveys: Sequence[tuple[Census, pd.DataFrame, pd.DataFrame]]
) -> Sample:
    """A sample of the witnesses alone, with the design and the census of all the data."""
    censuses, witnesses, outcomes = zip(*surveys, strict=True)
    census = reduce(add, censuses)
    coded = replace(template, source=Source.of(_stacked(outcomes)))
    definition = count_outcome(coded, np.arange(len(coded.source)))[2]
    require_subjects(census, coded)
    request = replace(template, source=Source.of(_stacked(witnesses)))
    return sample_from(request, replace(select_complete(request), census=census, case_definition=definition), memory)


def partition_sample(partition: Partition, witness: Sample) -> Sample:
    exog, offset = design_at(witness, partition.request, partition.selection.rows)
    sample = Sample(
        partition.request, partition.selection, witness.design, np.asfortranarray(exog), offset, witness.memory
    )
    sample.check_magnitudes()
    return sample
