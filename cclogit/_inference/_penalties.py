"""The penalties that ``penalty=`` can name."""

from typing import Any, Literal

from cclogit._likelihood import NO_PENALTY, Firth, Penalty
from cclogit._options import check_choice

PenaltyName = Literal["firth"]
_BY_NAME = {None: NO_PENALTY, "firth": Firth()}


def choose_penalty(given: Any) -> Penalty:
    check_choice("penalty", given, PenaltyName, optional=True)
    return _BY_NAME[given]


def restore_penalty(record: Any) -> Penalty:
    return choose_penalty(record)
