"""The four kinds of weight, each with one meaning, and the signs that one was given for another.

freq_weights      the subjects in a row
set_counts        the identical sets that a set stands for
sampling_weights  the inverse of the chance of being sampled
set_weights       a multiplier of a set's log-likelihood
"""

from collections import Counter
from typing import Any

import numpy as np

from cclogit._data import Source, constant_in_sets, one_row_each, to_counts, to_floats, to_numbers
from cclogit._errors import CclogitError, DataError, FormulaError, show
from cclogit._types import Floats, Indices

Named = dict[str, Any]
"""The column of each kind of weight that was given, by the name of its option."""

_COUNTED = {"freq_weights": "subjects", "set_counts": "sets"}


def check_weights(named: Named, has_sets: bool) -> None:
    if "set_counts" in named and not has_sets:
        raise FormulaError("set_counts= counts identical sets, and there are none. Add strata(), or use freq_weights=.")
    if "set_weights" in named and "sampling_weights" in named:
        raise CclogitError("Give set_weights= or sampling_weights=, not both. Multiply them if both apply.")


def read_weights(source: Source, named: Named, kind: str, rows: Indices) -> Floats | None:
    """One kind of weight in rows that have it; None if it was not given."""
    if kind not in named:
        return None
    values, name = source.take(named[kind], rows), f"{kind} {named[kind]!r}"
    if kind in _COUNTED:
        return to_counts(
            values, name, _COUNTED[kind], "Correct them; inverse sampling chances go in sampling_weights=."
        )
    weights = to_numbers(values, name)
    if (weights < 0).any():
        raise DataError(f"{name} holds {show(weights.min())}. Weights must be 0 or more.")
    return weights


def by_set(weights: Floats | None, sets: Indices | None, named: Named, kind: str) -> Floats | None:
    if weights is None or sets is None:
        return None
    remedy = "To count the subjects in a row, use freq_weights=."
    if kind == "sampling_weights":
        remedy = (
            "Whole sets are sampled. If the chance of being drawn depends only on being a case and on the set, use no "
            "weight. Otherwise write offset(log(weight)), where a case has the weight that it would have as a control."
        )
    return constant_in_sets(weights, sets, weights, f"{kind} {named[kind]!r} must be constant in a set", remedy)


def copies_of_rows(source: Source, named: Named, absent: float) -> Floats | None:
    """How often each row of a source stands in the data written out; `absent` where its count is unusable."""
    if "set_counts" not in named:
        return None
    column, copies = source.peek(named["set_counts"]), np.full(len(source), absent)
    copies[~column.gaps] = to_floats(column.present, f"set_counts {named['set_counts']!r}")
    return np.where(np.isfinite(copies) & (copies >= 0), np.rint(copies), absent)


def frequency_patterns(frequencies: Floats | None, sets: Indices | None) -> Counter[str]:
    """The sets whose rows have several freq_weights, and those whose rows all have the same one, above 1."""
    if frequencies is None or sets is None or not len(sets):
        return Counter()
    first = frequencies[one_row_each(sets)]
    varies = np.bincount(sets, frequencies != first[sets]) > 0
    repeated = ~varies & (first > 1) & (np.bincount(sets) > 1)
    return Counter(varied=int(varies.sum()), repeated=int(repeated.sum()))


def weight_patterns(weights: Floats | None) -> Counter[str]:
    """The sets whose set_weights could not be a count, and those whose could be a count above 1."""
    if weights is None:
        return Counter()
    whole = weights == np.rint(weights)
    return Counter(fractional=int((~whole).sum()), whole=int((whole & (weights > 1)).sum()))
