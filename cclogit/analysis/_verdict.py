"""A comparison of methods, in words drawn from its figures."""

import numpy as np
import pandas as pd

from cclogit._report import exp, number
from cclogit._sample import Census

_AGREE = np.log(1.1)
_MOST_TERMS = 6
_SUBJECTS = {
    "unmatched": "ignoring the matching",
    "adjusted": "adjusting for the matching variables",
    "unconditional": "an intercept per set",
    "mantel-haenszel": "Mantel-Haenszel",
}


def verdict(table: pd.DataFrame, census: Census) -> list[str]:
    """`table` is indexed by (term, method) and has the column ``coef``."""
    terms = list(dict.fromkeys(table.index.get_level_values("term")))
    notes = [_on_term(term, table.loc[term, "coef"]) for term in terms[:_MOST_TERMS]]
    if len(terms) > _MOST_TERMS:
        notes.append(f"See the table for the other {len(terms) - _MOST_TERMS} terms.")
    trust = "Trust the conditional estimate: it respects the matching at any size of set."
    if set(census.shapes) == {(1, 1)}:
        trust += " With pairs, an intercept per set squares the odds ratio."
    elif census.are_sparse:
        trust += " In sets this small, an intercept per set is biased away from 1."
    return [*notes, trust]


def _ratio(log: float) -> str:
    return number(float(exp(log)), 3)


def _on_term(term: str, logs: pd.Series) -> str:
    if "conditional" not in logs:
        return (
            f"{term}: the matching leaves no information on it, so its unmatched odds ratio only reflects the design."
        )
    trusted = logs["conditional"]
    if not np.isfinite(trusted):
        return (
            f"{term}: the conditional estimate is not finite, so there is nothing to compare with. Try penalty='firth'."
        )
    clauses = [f"{_SUBJECTS[method]} {_relation(log, trusted)}" for method, log in logs.drop("conditional").items()]
    return f"{term}: the conditional odds ratio is {_ratio(trusted)}; {'; '.join(clauses)}."


def _relation(log: float, trusted: float) -> str:
    if np.isnan(log):
        return "gives no estimate"
    if abs(log - trusted) < _AGREE:
        return f"agrees within 10% ({_ratio(log)})"
    if log * trusted < 0 and abs(trusted) > 1e-8:
        return f"reverses its direction ({_ratio(log)})"
    return f"{'pulls it toward 1' if abs(log) < abs(trusted) else 'pushes it away from 1'} ({_ratio(log)})"
