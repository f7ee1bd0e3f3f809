"""Exact methods against integer arithmetic and enumeration."""

import itertools
from fractions import Fraction
from math import comb, prod

import numpy as np
import pytest
from scipy import stats

from cclogit import LimitError, McNemar, StratifiedMH
from tests.helpers import close, limits, pairs

STUDIES = {
    "one table": [(7, 3, 2, 9)],
    "a zero cell": [(10, 5, 0, 7)],
    "repeated and empty": [(1, 0, 1, 3)] * 7 + [(0, 1, 2, 2)] * 2 + [(3, 4, 2, 6), (2, 0, 3, 0)],
    "strong": [(150, 4, 6, 140), (90, 3, 2, 80)],
    "lopsided": [(2, 40, 900, 3000), (1, 30, 400, 9000)],
}


def fitted(tables):
    return StratifiedMH(np.reshape(tables, (-1, 2, 2))).fit()


def ways(a, b, c, d):
    """For each value of a, the number of ways to reach it."""
    return {k: comb(a + c, k) * comb(b + d, a + b - k) for k in range(max(0, a - d), min(a + b, a + c) + 1)}


def total_ways(tables):
    total = {0: 1}
    for table in tables:
        joined = {}
        for (t, m), (k, n) in itertools.product(total.items(), ways(*table).items()):
            joined[t + k] = joined.get(t + k, 0) + m * n
        total = joined
    return total


def tail(tables, odds_ratio, side, share):
    observed = sum(table[0] for table in tables)
    terms = {t: n * Fraction(odds_ratio) ** t for t, n in total_ways(tables).items()}
    beyond = sum(term for t, term in terms.items() if side * (t - observed) > 0)
    return float((beyond + Fraction(share) * terms[observed]) / sum(terms.values()))


@pytest.mark.parametrize("tables", STUDIES.values(), ids=STUDIES)
@pytest.mark.parametrize(("method", "share"), [("exact", 1), ("mid-p", 0.5)])
@pytest.mark.parametrize("alpha", [0.05, 1e-6])
def test_limits_satisfy_their_equations(tables, method, share, alpha):
    lower, upper = limits(fitted(tables), alpha, method=method)
    close(tail(tables, lower, 1, share), alpha / 2, 1e-10)
    if np.isfinite(upper):
        close(tail(tables, upper, -1, share), alpha / 2, 1e-10)


@pytest.mark.parametrize("tables", STUDIES.values(), ids=STUDIES)
@pytest.mark.parametrize("mid_p", [False, True])
def test_pvalues_keep_their_relative_accuracy(tables, mid_p):
    fit, share = fitted(tables), 0.5 if mid_p else 1
    greater, less = tail(tables, 1, 1, share), tail(tables, 1, -1, share)
    actual = [fit.exact_test(alternative=side, mid_p=mid_p).pvalue for side in ("greater", "less", "two-sided")]
    close(actual, [greater, less, min(1, 2 * min(greater, less))], 1e-11)
    counts = total_ways(tables)
    observed = counts[sum(table[0] for table in tables)]
    rarer = sum(n * (Fraction(share) if n == observed else 1) for n in counts.values() if n <= observed)
    close(fit.exact_test(two_sided="probability", mid_p=mid_p).pvalue, float(rarer / sum(counts.values())), 1e-11)


def test_the_strong_study_is_far_in_the_tail():
    assert 0 < fitted(STUDIES["strong"]).exact_test().pvalue < 1e-100


def test_many_pairs_are_binomial():
    fit = McNemar.from_counts(both=20_000, case_only=33_000, control_only=27_000, neither=20_000).fit()
    close(fit.exact_test().pvalue, 2 * stats.binom.sf(32_999, 60_000, 0.5), 1e-9)
    chances = np.array([stats.beta.ppf(0.025, 33_000, 27_001), stats.beta.ppf(0.975, 33_001, 27_000)])
    close(limits(fit, method="exact"), chances / (1 - chances), 1e-10)


def test_past_the_budget_the_approximation_is_named():
    fit = McNemar.from_counts(both=0, case_only=10**9, control_only=10**9, neither=0).fit()
    for call in (fit.exact_test, lambda: fit.conf_int(method="mid-p")):
        with pytest.raises(LimitError, match="score"):
            call()
    with pytest.raises(LimitError, match="breslow-day"):
        fitted([(50 + i, 60, 70, 80) for i in range(12)]).homogeneity_test("zelen")
    with pytest.raises(LimitError, match="Wald"):
        fitted([(10**14,) * 4]).exact_test()


@pytest.mark.parametrize(
    "tables",
    [
        [(3, 1, 1, 4), (1, 3, 3, 2), (2, 2, 1, 5)],
        [(2, 1, 1, 2)] * 2 + [(0, 3, 3, 0), (3, 0, 0, 3), (1, 0, 1, 3), (0, 1, 2, 2)],
    ],
)
def test_zelens_test_agrees_with_enumeration(tables):
    each = [ways(*table) for table in tables]
    observed = prod(counts[table[0]] for counts, table in zip(each, tables, strict=True))
    total = sum(table[0] for table in tables)
    others = [
        prod(n for _, n in choice)
        for choice in itertools.product(*(c.items() for c in each))
        if sum(k for k, _ in choice) == total
    ]
    test = fitted(tables).homogeneity_test("zelen")
    close(
        [test.statistic, test.pvalue],
        [observed / sum(others), sum(n for n in others if n <= observed) / sum(others)],
        1e-10,
    )


def test_zelens_test_on_subgroups_of_pairs_is_fishers_test_on_the_discordant_ones():
    data = pairs(2, 12, 9, 2).assign(band=lambda d: d["set"].isin([*range(11), 14, 15]))
    test = McNemar.from_formula("case ~ x + strata(set)", data).fit().homogeneity_test("zelen", by="band")
    close(test.pvalue, stats.fisher_exact([[9, 2], [3, 7]]).pvalue, 1e-10)


def test_score_limits_satisfy_their_equation():
    a, b, c, d = 12, 7, 5, 14
    for limit, side in zip(limits(fitted([(a, b, c, d)]), method="score"), (1, -1), strict=True):
        mean, variance = stats.nchypergeom_fisher(a + b + c + d, a + c, a + b, limit).stats()
        close((a - mean - side / 2) / np.sqrt(variance), side * stats.norm.isf(0.025), 1e-7)
