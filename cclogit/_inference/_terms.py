"""From the name of a term, a coefficient or a variable to columns of the design."""

import re
from typing import Any

from cclogit._data import nearest
from cclogit._errors import FormulaError
from cclogit._inference._fit import Fit
from cclogit._inference._problem import Problem


def plain_name(name: object) -> str:
    """A name without what may be typed either way: spaces, backticks, the kind of quote, ^ or **, ! or not."""
    spelt = re.sub(r"!(?!=)", "not", str(name)).replace("&&", "&").replace("||", "|")
    return re.sub(r"[\s`]", "", spelt).replace("**", "^").replace('"', "'")


def find_columns(fit: Fit | Problem, name: Any) -> list[int] | None:
    """The design columns of a term, of a coefficient, or of the main effects of a variable."""
    design = fit.design
    for spell in (str, plain_name):
        for term in design.terms:
            factors = [spell(design.factors[i].expression.name) for i in term.factors]
            if spell(name) == ":".join(factors) or sorted(spell(name).split(":")) == sorted(factors):
                return list(term.columns)
        for column, coefficient in enumerate(design.names):
            if spell(coefficient) == spell(name):
                return [column]
    columns_of = fit.sample.columns_of
    own = [
        term.columns
        for term in design.terms
        if len(term.factors) == 1
        and columns_of([design.factors[term.factors[0]].expression]) in ([name], fit.sample.lags_of(name))
    ]
    return [column for columns in own for column in columns] if own else None


def unknown_term(fit: Fit | Problem, name: Any) -> FormulaError:
    known = [term.name for term in fit.design.terms]
    return FormulaError(f"{name!r} is not a term of the model. {nearest(name, known, 'terms')}")
