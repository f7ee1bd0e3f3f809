"""The scores of a test for trend."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cclogit._errors import CclogitError, listing
from cclogit._options import numbers_for
from cclogit._types import Floats


def read_scores(scores: Any, labels: Sequence[Any], noun: str) -> Floats:
    """One score for each label: in order, or by label from a mapping or a Series."""
    values = numbers_for(scores, labels)
    if values is None or np.ptp(values) == 0:
        raise CclogitError(
            f"scores must be {len(labels)} finite numbers, not all equal, one for each {noun} used: "
            f"{listing(labels, 12)}."
        )
    return values


def describe_scores(scores: Any, labels: Sequence[Any]) -> str:
    """For the name of a test: which label got which score, where the user gave them by position."""
    if isinstance(scores, Mapping) or (isinstance(scores, pd.Series) and all(label in scores for label in labels)):
        return ""
    pairs = [
        f"{format(label, 'g') if isinstance(label, float) else label} = {score:g}"
        for label, score in zip(labels, np.ravel(scores), strict=True)
    ]
    return f" (scores: {', '.join(pairs if len(pairs) <= 12 else [*pairs[:3], '...', pairs[-1]])})"
