"""Which rows are used: complete ones, with subjects, in sets that have a case and a control."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cclogit._data import (
    Column,
    Values,
    clean,
    constant_in_sets,
    doubt_identifiers,
    number_sets,
    to_counts,
    to_numbers,
    warn_of_identifiers,
)
from cclogit._errors import DataError, DataWarning, counted, show, silenced, warn
from cclogit._formula import Expression, Memory
from cclogit._sample._census import Census, count_shapes
from cclogit._sample._outcome import case_flags
from cclogit._sample._request import Request
from cclogit._sample._sample import Sample
from cclogit._types import Floats, Indices


def build_sample(request: Request) -> Sample:
    """The rows to analyse, and their design."""
    sample = select_informative(select_complete(request))
    require_subjects(sample.census, request)
    return sample.with_terms()


def with_cluster(sample: Sample, cluster: Any) -> tuple[Sample, Hashable]:
    """The sample without the rows whose cluster is missing, and the name of the cluster's column."""
    old, source = sample.request, sample.request.source.forked()
    name = source.adopt(cluster, "cluster")
    request = replace(old, source=source, formula=old.formula.sparing([name]), also=(*old.also, name))
    warn_of_identifiers(source.part(name, sample.rows))
    if source.read(name).missing is None and request.formula is old.formula:
        return replace(sample, request=request), name
    with silenced(DataWarning):  # given once already
        return build_sample(request), name


def having(sample: Sample, values: Floats) -> Sample:
    """The sample that the request gives on the rows in which these values, one for each of its source, are not NaN."""
    source = sample.request.source.forked()
    source.columns["(exposure)"] = clean(values, "(exposure)")
    return build_sample(replace(sample.request, source=source, also=("(exposure)",)))


def usable_rows(
    request: Request, expressions: Sequence[Expression], columns: Iterable[Hashable] = (), memory: Memory | None = None
) -> tuple[Indices, Counter[str]]:
    """The rows with a value of all these expressions and columns, and how many each term lost with its columns whole.

    Most expressions need every column that they use. One that decides its own gaps is run to find out.
    """
    source = request.source
    rows = source.complete_rows([*request.columns_of(part for part in expressions if not part.decides_gaps), *columns])
    made: Counter[str] = Counter()
    for part in expressions:
        if part.decides_gaps and len(rows):
            context = request.context([part], rows, memory)
            gaps = context.gaps(part)
            explained = np.logical_or.reduce([np.zeros(len(rows), bool), *(c.gaps for c in context.columns.values())])
            made[part.name] += int((gaps & ~explained).sum())
            rows = rows[~gaps]
    return rows, +made


def count_outcome(request: Request, rows: Indices) -> tuple[Floats, Floats, str]:
    """The cases and controls in each row, and what marks a case, in words."""
    outcome = request.formula.outcome
    context = request.context(outcome, rows)
    if len(outcome) == 2:
        cases, controls = (to_counts(context.values(part), repr(part.name)) for part in outcome)
        definition = f"counted by {outcome[0].name}"
    else:
        flags, definition = case_flags(context.values(outcome[0]), outcome[0].name, request.case)
        cases, controls = flags.astype(np.float64), (~flags).astype(np.float64)
    if (name := request.weights.get("freq_weights")) is not None:
        repeats = to_counts(request.source.take(name, rows), f"freq_weights {name!r}")
        cases, controls = cases * repeats, controls * repeats
    return cases, controls, definition


def select_complete(request: Request) -> Sample:
    """The complete rows that hold a subject. Every set stays, and the census has no shapes yet."""
    source = request.source
    rows, made = usable_rows(request, request.expressions, request.options)
    lost = len(source) - len(rows)
    if request.missing == "raise" and (lost or source.undecided):
        raise DataError(f"{_describe_missing(request, made)} Fill or remove them, or pass missing='drop'.")
    cases, controls, definition = count_outcome(request, rows)
    sets, weights, sets_lost, doubts = None, None, 0, []
    if request.formula.strata:
        keys = request.set_keys(rows)
        (sets, n_sets), doubts = number_sets(keys), _doubts(request, rows, keys)
        if lost:
            labelled, _ = usable_rows(request, request.formula.strata)
            sets_lost = number_sets(request.set_keys(labelled))[1] - n_sets
    occupied = (cases > 0) | (controls > 0)
    if "set_weights" in request.weights and sets is not None:
        weights = _set_weights(request, rows, sets)
        occupied &= weights[sets] > 0
    census = Census(
        Counter(),
        rows_missing=lost + source.undecided,
        sets_missing=sets_lost,
        rows_empty=len(rows) - int(np.count_nonzero(occupied)),
        rows_outside_subset=len(source.index) - len(source) - source.undecided,
        undefined=made,
        doubts=Counter(doubts),
    )
    return Sample(request, rows, cases, controls, sets, weights, census, definition).only(occupied)


def _doubts(request: Request, rows: Indices, keys: list[Values]) -> list[str]:
    """Signs that the labels of the sets, or the columns that they come from, join rows that do not belong together."""
    doubts = []
    for part, key in zip(request.formula.strata, keys, strict=True):
        columns = [request.source.part(name, rows) for name in request.columns_of([part])]
        columns += [] if part.code is None else [Column(key, name=part.name)]
        doubts += list(filter(None, map(doubt_identifiers, columns)))[:1]
    return doubts


def select_informative(sample: Sample) -> Sample:
    """Leave out, and count, the sets without a case or without a control."""
    sets = sample.sets
    if sets is None:
        cases, controls = sample.cases.sum(keepdims=True), sample.controls.sum(keepdims=True)
    else:
        cases, controls = np.bincount(sets, sample.cases), np.bincount(sets, sample.controls)
    no_case, no_control = cases == 0, (controls == 0) & (cases > 0)
    kept = ~(no_case | no_control)
    census = replace(sample.census, shapes=count_shapes(cases[kept], controls[kept]))
    if not kept.all():
        sets = np.zeros(len(sample.rows), np.intp) if sets is None else sets
        census = replace(
            census,
            rows_no_case=int(no_case[sets].sum()),
            sets_no_case=int(no_case.sum()),
            rows_no_control=int(no_control[sets].sum()),
            sets_no_control=int(no_control.sum()),
        )
        sample = sample.only(kept[sets])
    return replace(sample, census=replace(census, rows_used=len(sample.rows)))


def require_subjects(census: Census, request: Request) -> None:
    """Warn of what the census doubts, or say why nothing is left to analyse."""
    if census.n_sets:
        for caution in census.cautions:
            warn(caution, DataWarning)
        return
    outcome = request.formula.outcome_name
    if not census.rows_no_case + census.rows_no_control:
        causes = [_describe_missing(request, census.undefined)] if census.rows_missing else []
        if census.rows_outside_subset:
            causes.append(f"subset= leaves out {counted(census.rows_outside_subset, 'row')}.")
        if census.rows_empty:
            causes.append(f"Counts or weights are 0 in {counted(census.rows_empty, 'row')}.")
        raise DataError(f"No rows are left. {' '.join(causes) or 'The data are empty.'} Check the data.")
    if not census.rows_no_control or not census.rows_no_case:
        absent = "cases" if census.rows_no_case else "controls"
        raise DataError(f"There are no {absent} in the complete rows. Check the coding of {outcome!r}, and case=.")
    strata = ", ".join(part.name for part in request.formula.strata)
    raise DataError(
        f"No set has both a case and a control: {census.sets_no_case:,} lack a case and {census.sets_no_control:,} "
        f"a control. Check that {strata!r} labels the matched sets and not the subjects."
    )


def _describe_missing(request: Request, made: Counter[str]) -> str:
    gaps = {name: request.source.read(name).missing for name in request.columns}
    parts = [f"{name!r} ({counted(gap.sum(), 'row')})" for name, gap in gaps.items() if gap is not None]
    parts += [f"{name} ({counted(count, 'row')})" for name, count in made.items()]
    if request.source.undecided:
        parts.append(f"subset ({counted(request.source.undecided, 'row')})")
    return f"Values are missing in {', '.join(parts) or 'the columns used'}."


def _set_weights(request: Request, rows: Indices, sets: Indices) -> Floats:
    column = request.weights["set_weights"]
    weights = to_numbers(request.source.take(column, rows), name := f"set_weights {column!r}")
    if (weights < 0).any():
        raise DataError(f"{name} holds {show(weights.min())}. Weights must be 0 or more.")
    rule = f"{name} must be constant in a set"
    return constant_in_sets(weights, sets, weights, rule, "To count the subjects in a row, use freq_weights=.")
