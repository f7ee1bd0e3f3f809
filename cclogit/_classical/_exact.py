"""Exact inference from the distribution of the total of exposed cases."""

import heapq
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cclogit._classical._counts import Fourfold
from cclogit._classical._hypergeometric import (
    distributions,
    extreme_side,
    fitted_moments,
    matching_ratio,
    rough_estimate,
)
from cclogit._errors import LimitError
from cclogit._solver import find_root
from cclogit._types import Floats

Alternative = Literal["two-sided", "greater", "less"]
TwoSided = Literal["central", "probability"]

MOST_VARIANCE = 1_000_000
_FLOOR = 1e-300
_LIFT = 1e150


@dataclass(frozen=True)
class Total:
    """The distribution of a total less its observed value: `chances` of first, first + 1, ..."""

    first: float
    chances: Floats

    @property
    def values(self) -> Floats:
        return self.first + np.arange(len(self.chances))

    def __add__(self, other: "Total") -> "Total":
        # A direct convolution adds only positive terms, so far tails keep their relative accuracy.
        # Lifting both sides keeps the products out of the slow subnormal range.
        lifted = np.convolve(self.chances * _LIFT, other.chances * _LIFT)
        return _trimmed(self.first + other.first, lifted / lifted.sum())

    def __lt__(self, other: "Total") -> bool:
        return len(self.chances) < len(other.chances)

    def repeated(self, times: int) -> "Total":
        if times == 1:
            return self
        half = self.repeated(times // 2)
        return half + half + self if times % 2 else half + half


def _trimmed(first: float, chances: Floats) -> Total:
    kept = np.flatnonzero(chances > _FLOOR)
    return Total(first + kept[0], chances[kept[0] : kept[-1] + 1])


def check_budget(tables: Fourfold, log_ratio: float) -> None:
    variance = tables.total(fitted_moments(tables, log_ratio)[1])
    if tables.repeats.sum() > 1 and variance > MOST_VARIANCE:
        raise LimitError(
            f"The exact distribution is past its budget: the variance of the exposed cases is about {variance:.3g}, "
            f"and the limit is {MOST_VARIANCE:,}. In a study so large, score_test() and "
            "method='score' or 'wald' are as good."
        )


def total_of(tables: Fourfold, log_ratio: float) -> Total:
    """The distribution at one odds ratio. The tables must be informative."""
    parts = [
        _trimmed(start, row).repeated(int(tables.repeats[table]))
        for group, first, chances in distributions(tables, log_ratio, 700)
        for table, start, row in zip(group, first, chances, strict=True)
    ]
    heapq.heapify(parts)
    while len(parts) > 1:
        heapq.heappush(parts, heapq.heappop(parts) + heapq.heappop(parts))
    return parts[0]


def exact_pvalue(
    tables: Fourfold, alternative: Alternative, two_sided: TwoSided, mid_p: bool, log_ratio: float = 0.0
) -> float:
    if not len(tables):
        return 1.0
    check_budget(tables, log_ratio)
    total = total_of(tables, log_ratio)
    values, chances = total.values, total.chances
    observed, share = chances[values == 0].sum(), 0.5 if mid_p else 1.0
    tails = {
        "less": chances[values < 0].sum() + share * observed,
        "greater": chances[values > 0].sum() + share * observed,
    }
    if alternative != "two-sided":
        pvalue = tails[alternative]
    elif two_sided == "central":
        pvalue = 2 * min(tails.values())
    else:
        tied = np.abs(chances - observed) <= 1e-7 * observed
        pvalue = chances[(chances < observed) & ~tied].sum() + share * chances[tied].sum()
    return float(min(pvalue, 1.0))


def exact_limits(tables: Fourfold, alpha: float, mid_p: bool) -> tuple[float, float]:
    """The log odds ratios at which each tail holds alpha / 2.

    The convolution is done once, tilted so that its mean is the observed total; other odds ratios only reweight it.
    """
    start, step = rough_estimate(tables)
    check_budget(tables, start)
    side = extreme_side(tables)
    tilt = matching_ratio(tables, side / 2)
    total = total_of(tables, tilt)
    values, logs = total.values, np.log(total.chances)

    def limit(sign: int) -> float:
        share = (sign * values < 0) + (0.5 if mid_p else 1.0) * (values == 0)

        def rising(change: float) -> float:
            weights = logs + change * values
            weights = np.exp(weights - weights.max())
            return -sign * float(np.log(max((share * weights).sum() / weights.sum(), _FLOOR) / (alpha / 2)))

        return sign * np.inf if side == sign else tilt + find_root(rising, 0.0, 2 * step)

    return limit(-1), limit(1)
