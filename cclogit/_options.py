"""Checks of keyword options."""

from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np
import pandas as pd

from cclogit._errors import CclogitError, listing, show
from cclogit._types import Floats


def check_choice(name: str, value: object, choices: Any, *, optional: bool = False) -> None:
    """Refuse a value that the ``Literal`` type `choices` does not list."""
    allowed = (None, *get_args(choices)) if optional else get_args(choices)
    if not (isinstance(value, str | None) and value in allowed):
        raise CclogitError(f"{name}={show(value)} is not known. Choose from {listing(allowed, 10)}.")


def check_flag(name: str, value: object) -> None:
    if not (isinstance(value, Integral | np.bool_) and value in (0, 1)):
        raise CclogitError(f"{name} must be True or False, not {show(value)}.")


def check_between(name: str, value: Any, low: float, high: float) -> None:
    """Refuse anything but a number strictly between the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        bounds = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g} (exclusive)"
        raise CclogitError(f"{name} must be a finite number {bounds}, not {show(value)}.")


def check_whole(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer() or value < least:
        raise CclogitError(f"{name} must be a whole number, {least} or more, not {show(value)}.")


def critical_z(alpha: float) -> float:
    """The normal deviate of a two-sided interval at level 1 - alpha."""
    from scipy.special import ndtri

    check_between("alpha", alpha, 0, 1)
    return float(-ndtri(alpha / 2))


def numbers_for(given: Any, labels: Collection[Any]) -> Floats | None:
    """One finite number for each label, by label where they are labelled and otherwise in order; None if not so."""
    if isinstance(given, Mapping | pd.Series) and all(label in given for label in labels):
        given = [given[label] for label in labels]
    elif isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        return None
    try:
        values = np.atleast_1d(np.asarray(given, np.float64))
    except (TypeError, ValueError):
        return None
    return values if values.shape == (len(labels),) and np.isfinite(values).all() else None
