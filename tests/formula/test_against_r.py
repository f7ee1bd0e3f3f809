"""Generated R formulas give R's model matrix or are refused, apart from the differences that the manual lists."""

import re

import numpy as np

from cclogit import CclogitError, UnconditionalLogit
from tests.figures import r_formulas
from tests.helpers import quiet, sample_of

HOLED = ["gaps", "h", "pack.years"]


def rank(matrix):
    return np.linalg.matrix_rank(matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300), 1e-8)


def verdict(formula, in_subset, theirs, data):
    try:
        with quiet():
            sample = sample_of(UnconditionalLogit.from_formula(formula, data, subset="keep" if in_subset else None))
    except CclogitError:
        return "refused" if theirs and np.isfinite(np.array(theirs["columns"], float)).all() else "no matrix"
    if not theirs:
        return "only we have a matrix"
    rows, expected = np.array(theirs["rows"]), np.array(theirs["columns"], float).T
    shared = np.isin(rows, sample.positions)
    if shared.sum() < len(sample.positions):
        return "WRONG: rows that R leaves out"
    if not shared.all():
        # Listed: R lets & and | decide without a missing value, and %in% takes it for False. Our rows leave first.
        used = [name for name in HOLED if re.search(rf"\b{name}\b", formula)]
        if not re.search(r"[&|]|%in%", formula) or not data[used].iloc[rows[~shared]].isna().any(axis=1).all():
            return "WRONG: rows that R keeps"
    ours, expected = sample.exog, expected[shared]
    offset = np.array(theirs["offset"] or np.zeros(len(rows)), float)[shared]
    if not np.allclose(0 if sample.offset is None else sample.offset, offset, 1e-9, 1e-9):
        return "WRONG: offset"
    if not rank(ours) == rank(expected) == rank(np.hstack([ours, expected])):
        return "WRONG: another model"
    ours, expected = (matrix[:, np.ptp(matrix, axis=0) > 0] for matrix in (ours, expected))
    pairs = np.isclose(ours[:, :, None], expected[:, None, :], 1e-8, 1e-9).all(axis=0)
    if pairs.any(axis=0).all() and pairs.any(axis=1).all():
        return "same columns" if shared.all() else "fewer rows"
    # Listed: patsy codes an interaction without its main effects, or factors without an intercept, in its own way.
    return "same model" if re.search(r":[^:\d]|0 \+|- ?1$", formula) or not shared.all() else "WRONG: other columns"


def verdicts(stored):
    data, found = r_formulas.as_frame(stored["frame"]), {}
    for case in zip(stored["formulas"], stored["subsets"], stored["r"], strict=True):
        found.setdefault(verdict(*case, data), []).append(case[0])
    return found


def test_each_formula_agrees_or_is_refused():
    found = verdicts(r_formulas.stored())
    assert {name: formulas for name, formulas in found.items() if name.startswith("WRONG")} == {}
    assert len(found["same columns"]) > 400
    assert len(found.get("refused", ())) < 15
