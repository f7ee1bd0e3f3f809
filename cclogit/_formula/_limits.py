"""How large a formula may be. Each limit is checked before the work that it guards."""

from cclogit._errors import LimitError

MOST_CHARACTERS = 250_000
MOST_NESTING = 100
MOST_COLUMNS = 5000
MOST_IN_A_VECTOR = 1_000_000

WAY_OUT = "If it labels matched sets or strata, put it in strata(); to try many exposures one at a time, use scan()."


def check_width(columns: float, what: str) -> None:
    if columns > MOST_COLUMNS:
        raise LimitError(
            f"{what} would make {columns:,.0f} columns or more, past the limit of {MOST_COLUMNS:,}. Ask for fewer."
        )


def too_deep() -> LimitError:
    return LimitError(
        f"The formula is nested more than {MOST_NESTING} levels deep, which is the limit. Compute the inner parts as "
        "columns first."
    )
