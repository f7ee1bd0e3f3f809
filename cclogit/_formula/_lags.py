"""``lagged(x, 2)`` names one column and uses three.

Its code lists them, so that the rest of us see them as any others.
"""

from collections.abc import Sequence
from numbers import Integral

from cclogit._data import Source
from cclogit._errors import FormulaError
from cclogit._formula._expression import Expression
from cclogit._formula._limits import check_width
from cclogit._formula._scope import callers_value
from cclogit._formula._tokens import Token, as_code, as_typed, split


def code_with_lags(call: Sequence[Token], source: Source) -> str:
    """``lagged(cbind(x, x_lag1, x_lag2), 2)``"""
    subject, *others = split(call[2:-1], ",")
    given = next(
        (part[2:] for part in others if as_typed(part[:2]).replace(" ", "") == "lag="), others[0] if others else []
    )
    longest = None if len(given) != 1 else callers_value(given[0].value) if given[0].kind == "name" else given[0].value
    if not subject or not isinstance(longest, Integral) or int(longest) < 0:
        raise FormulaError(f"{as_typed(call)} needs a column and then the longest lag, a whole number: lagged(x, 3).")
    check_width(int(longest) + 1, "lagged()")
    inner = Expression("", as_code(subject))
    columns = [name for name in inner.variables if name in source]
    if not columns:
        raise source.absent(next(iter(inner.variables), as_typed(subject)))
    if len(columns) > 1 or not inner.is_rowwise or inner.outline.learners:
        raise FormulaError(f"In {as_typed(call)}, only one column can be lagged, with plain arithmetic such as x / 10.")
    names = [columns[0], *(f"{columns[0]}_lag{lag}" for lag in range(1, int(longest) + 1))]
    if absent := [name for name in names if name not in source]:
        raise FormulaError(
            f"{as_typed(call)} needs the column {absent[0]!r}. Make the lags with "
            f"design.case_crossover(..., lags=range({len(names)}))."
        )
    by_lag = (
        as_code(
            [
                Token("column", name, name) if token.kind != "constant" and token.value == columns[0] else token
                for token in subject
            ]
        )
        for name in names
    )
    return f"lagged ( cbind ( {' , '.join(by_lag)} ) , {' , '.join(map(as_code, others))} )"
