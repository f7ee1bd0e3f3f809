"""Tests that the odds ratio is the same in all strata, or in all subgroups of them."""

from typing import Any, Literal

import numpy as np

from cclogit._classical._association import corrected, half_spacing
from cclogit._classical._counts import Fourfold
from cclogit._classical._estimates import common_ratio, empirical_logits
from cclogit._classical._hypergeometric import exact_moments, extreme_side, fitted_moments, matching_ratio
from cclogit._classical._tabulation import Tabulation
from cclogit._classical._zelen import zelen
from cclogit._errors import CclogitError, DataError, SparseStrataWarning, counted, warn
from cclogit._hypothesis import HypothesisTest, chi_squared
from cclogit._options import check_choice, check_flag
from cclogit._scores import describe_scores, read_scores
from cclogit._types import Floats, Indices

Homogeneity = Literal["breslow-day", "tarone", "woolf", "zelen", "conditional"]

_NAMES = {"breslow-day": "Breslow-Day", "tarone": "Tarone's", "woolf": "Woolf's", "conditional": "Conditional"}


def homogeneity_test(
    tabulation: Tabulation, estimate: float, method: Homogeneity | None, by: Any, scores: Any, correction: bool
) -> HypothesisTest:
    check_choice("method", method, Homogeneity, optional=True)
    check_flag("correction", correction)
    method = method or ("breslow-day" if by is None else "conditional")
    tables = tabulation.two_levels("This test of homogeneity")
    groups, labels = tabulation.subgroups(by)
    subgroups = f"subgroups of {by}" if isinstance(by, str) else "subgroups"
    null = f"the same odds ratio in all {'strata' if by is None else subgroups}"
    if method == "zelen" and (scores is not None or correction):
        raise CclogitError("Zelen's test takes no scores and no correction. Use method='conditional' for a trend.")
    compared = len(labels) if by is not None else tabulation.tables.repeats.sum()
    if correction and (method == "woolf" or (scores is None and compared != 2)):
        raise CclogitError(
            "correction=True needs scores or two subgroups, and a method other than 'woolf'. Leave it out."
        )
    trend = None if scores is None else read_scores(scores, labels, "stratum" if by is None else "subgroup")

    informative = tables.informative
    tables, (present, groups) = tables[informative], np.unique(groups[informative], return_inverse=True)
    df = max(int(tables.repeats.sum()) if by is None else len(present), 1) - 1
    if method == "zelen":
        certain = not df or extreme_side(tables)
        chance, pvalue = (1.0, 1.0) if certain else zelen(tables, None if by is None else groups)
        return HypothesisTest("Zelen's exact test of homogeneity", null, chance, None, pvalue)
    _warn_if_sparse(tabulation, method, by)
    name = f"{_NAMES[method]} test " + ("of homogeneity" if trend is None else "for trend in the odds ratio")
    name += "" if trend is None else describe_scores(scores, labels)
    if not df or (method != "woolf" and extreme_side(tables)):
        return chi_squared(name, null, 0.0, df if trend is None else min(df, 1))

    if method == "woolf":
        excess, variance, remark = _woolf(tables, groups, estimate, pooled=by is not None)
        name += remark
    else:
        distinct, which = tables.merged()
        moments = (
            exact_moments(distinct, matching_ratio(distinct))
            if method == "conditional"
            else fitted_moments(distinct, estimate)
        )
        pooled = 1 if by is None else tables.repeats
        excess, variance = (np.bincount(groups, part[which] * pooled) for part in moments)
    repeats = np.bincount(groups, tables.repeats) if by is None else np.ones(len(present))
    if trend is None and not correction:
        surplus = (repeats @ excess) ** 2 / (repeats @ variance) if method == "tarone" else 0.0
        return chi_squared(name, null, float(repeats @ (excess**2 / variance) - surplus), df)
    trend = np.arange(2.0) if trend is None else trend
    statistic = _trend(trend[present], repeats * excess, repeats * variance, half_spacing(trend) if correction else 0)
    return chi_squared(name + (", with continuity correction" if correction else ""), null, statistic, 1)


def _trend(scores: Floats, excess: Floats, variance: Floats, correction: float) -> float:
    centred = scores - scores[0] - np.average(scores - scores[0], weights=variance)
    return corrected(float(centred @ excess), float(centred**2 @ variance), correction)


def _warn_if_sparse(tabulation: Tabulation, method: str, by: Any) -> None:
    if tabulation.census.are_sparse and (by is None or method in ("breslow-day", "tarone")):
        warn(
            f"This test needs large strata, and these {tabulation.census.n_sets:,} are small, so its p-value may be "
            "far off. Pool the sets into a few subgroups with by=, and use method='conditional' or 'zelen'.",
            SparseStrataWarning,
        )


def _woolf(tables: Fourfold, groups: Indices, estimate: float, pooled: bool) -> tuple[Floats, Floats, str]:
    """Weighted deviations of the log odds ratios, their weights, and what the name of the test must add."""
    remark = ""
    if pooled:
        found = np.array([common_ratio(tables[groups == group], "mh", "rgb") for group in range(groups.max() + 1)])
        if not np.isfinite(found).all():
            raise DataError(
                "A subgroup's odds ratio is 0 or inf, so Woolf's test is undefined. Use method='conditional'."
            )
        logs, weights = found[:, 0], 1 / found[:, 1]
    else:
        logs, weights = (part[np.argsort(groups)] for part in empirical_logits(tables))
        if zeros := tables.total(tables.has_zero):
            remark = f" (1/2 added to the cells of {counted(zeros, 'stratum', 'strata')} with a zero)"
    if not np.isfinite(estimate):
        estimate, remark = common_ratio(tables, "woolf", "rgb")[0], f"{remark}, about Woolf's estimate"
    return weights * (logs - estimate), weights, remark
