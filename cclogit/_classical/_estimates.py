"""Estimates of a common odds ratio, and their limits. The tables must have no empty margin."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from cclogit._classical._counts import Fourfold
from cclogit._classical._hypergeometric import exact_moments, extreme_side, matching_ratio, rough_estimate
from cclogit._solver import find_root
from cclogit._types import Floats

Method = Literal["mh", "conditional", "woolf"]
Variance = Literal["rgb", "clayton-hills"]


def common_ratio(tables: Fourfold, method: Method, variance: Variance) -> tuple[float, float]:
    """The log odds ratio and its variance."""
    if not len(tables):
        return np.nan, np.nan
    if method == "woolf":
        logs, weights = empirical_logits(tables)
        return tables.total(weights * logs) / tables.total(weights), 1 / tables.total(weights)
    if side := extreme_side(tables):
        return side * np.inf, np.nan
    if method == "conditional":
        distinct = tables.merged()[0]
        estimate = matching_ratio(distinct)
        return estimate, 1 / distinct.total(exact_moments(distinct, estimate)[1])
    return mantel_haenszel(tables, variance)


def mantel_haenszel(tables: Fourfold, variance: Variance) -> tuple[float, float]:
    q, r = tables.q, tables.r
    sum_q, sum_r = tables.total(q), tables.total(r)
    if variance == "clayton-hills":
        return float(np.log(sum_q / sum_r)), tables.total(tables.variance) / (sum_q * sum_r)
    # The three Robins-Breslow-Greenland sums, factored.
    concordant = (tables.a + tables.d) / tables.n
    spread = tables.total((q / sum_q + r / sum_r) * (concordant / sum_q + (1 - concordant) / sum_r)) / 2
    return float(np.log(sum_q / sum_r)), spread


def empirical_logits(tables: Fourfold) -> tuple[Floats, Floats]:
    """Each table's log odds ratio and its weight, with 1/2 added to the cells of a table that has a zero."""
    a, b, c, d = (cell + tables.has_zero / 2 for cell in tables.cells)
    return np.log(a * d / (b * c)), 1 / (1 / a + 1 / b + 1 / c + 1 / d)


def score_limits(
    tables: Fourfold, z: float, moments: Callable[[Fourfold, float], tuple[Floats, Floats]]
) -> tuple[float, float]:
    """The log odds ratios at which the continuity-corrected score is z and -z."""
    side = extreme_side(tables)

    def limit(sign: int) -> float:
        def rising(value: float) -> float:
            excess, variance = map(tables.total, moments(tables, value))
            return -(excess + sign / 2) / np.sqrt(max(variance, 1e-30)) - sign * z

        return sign * np.inf if side == sign else find_root(rising, *rough_estimate(tables))

    return limit(-1), limit(1)


def test_based_limits(tables: Fourfold, estimate: float, z: float) -> tuple[float, float]:
    """Miettinen's limits. They are undefined at a test statistic of 0, and at an estimate of 0 or inf."""
    chi = abs(tables.total(tables.q - tables.r)) / np.sqrt(tables.total(tables.variance))
    if chi < 1e-12 or not np.isfinite(estimate):
        return np.nan, np.nan
    return estimate - abs(estimate) * z / chi, estimate + abs(estimate) * z / chi
