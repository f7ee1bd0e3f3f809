from itertools import product

import numpy as np
import pytest

from cclogit import CclogitError, CclogitWarning, StratifiedMH, design
from tests.helpers import close, quiet


def test_sample_sizes_of_stata_epir_and_dupont():
    plans = [(1.2, 0.15), (1.8, 0.2), (2.4, 0.25)]
    assert [design.sample_size(*plan, controls_per_case=5, matched=True) for plan in plans] == [2053, 140, 53]
    assert design.sample_size(2, 0.3, power=0.9) == 188
    with quiet():
        assert [design.sample_size(3, 0.6, controls_per_case=m, matched=True, phi=0.2) for m in (1, 3)] == [80, 50]
    close([design.relative_efficiency(m) for m in (1, 4)], [0.5, 0.8])


PLANS = [
    {},
    {"controls_per_case": 3},
    {"matched": True},
    {"matched": True, "controls_per_case": 3, "phi": 0.3, "method": "exchangeable"},
]


@pytest.mark.parametrize("options", PLANS, ids=str)
@pytest.mark.parametrize("odds_ratio", [0.5, 1.7])
def test_power_inverts_sample_size(options, odds_ratio):
    needed = design.sample_size(odds_ratio, 0.3, **options)
    assert (
        design.power(odds_ratio, 0.3, needed - 1, **options) < 0.8 <= design.power(odds_ratio, 0.3, needed, **options)
    )
    close(design.power(1, 0.3, needed, **options), 0.05)


@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.parametrize(("matched", "prevalences"), [(False, [0.3]), (True, [0.3]), (True, [0.1, 0.55])])
def test_power_agrees_with_a_simulation_through_our_own_test(m, matched, prevalences):
    """Each set comes from one of the `prevalences`, which is what correlates the exposures in it."""
    odds_ratio, n, in_controls = 1.7, 160, np.array(prevalences)
    in_cases = odds_ratio * in_controls / (odds_ratio * in_controls + 1 - in_controls)
    p0, p1 = in_controls.mean(), in_cases.mean()
    phi = np.mean((in_controls - p0) * (in_cases - p1)) / np.sqrt(p0 * (1 - p0) * p1 * (1 - p1))
    generator, rejected = np.random.default_rng(3), []
    for _ in range(1500):
        kind = generator.integers(len(prevalences), size=n)
        case, controls = generator.random(n) < in_cases[kind], generator.binomial(m, in_controls[kind])
        tables = np.column_stack([case, ~case, controls, m - controls]).reshape(n, 2, 2)
        rejected.append(StratifiedMH(tables if matched else tables.sum(axis=0)).fit().score_test().pvalue < 0.05)
    with quiet():
        promised = design.power(odds_ratio, p0, n, controls_per_case=m, matched=matched, phi=phi)
    if m > 1 and len(prevalences) > 1:
        # Dupont takes a set's controls as independent given the case. Here they are not, and he promises too much.
        assert 0.03 < promised - np.mean(rejected) < 0.1
        mended = design.power(odds_ratio, p0, n, controls_per_case=m, matched=True, phi=phi, method="exchangeable")
        close(np.mean(rejected), mended, 0, 0.035)
    else:
        close(np.mean(rejected), promised, 0, 0.035)  # three standard errors


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((2, 1), {}, "p0"),
        ((0, 0.3), {}, "odds_ratio"),
        ((1, 0.3), {}, "odds ratio of 1"),
        ((2, 0.3), {"power": 80}, "power"),
        ((2, 0.3), {"phi": 0.2}, "matched=True"),
        ((2, 0.05), {"matched": True, "phi": -0.5}, "No table"),
        ((2, 0.3), {"matched": True, "controls_per_case": 1.5}, "whole number"),
    ],
)
def test_impossible_plans_are_explained(arguments, options, words):
    with pytest.raises(CclogitError, match=words):
        design.sample_size(*arguments, **options)


def test_exchangeable_controls_need_more_cases_and_agree_with_dupont_where_they_must():
    plan = {"matched": True, "controls_per_case": 10, "phi": 0.6}
    assert design.sample_size(2, 0.3, **plan, method="exchangeable") == 206
    with pytest.warns(CclogitWarning, match="49% more cases.*exchangeable"):
        design.sample_size(2, 0.3, **plan)
    for odds_ratio, change in product([0.2, 2, 30], [{"controls_per_case": 1}, {"phi": 0}, {"phi": 1e-6}]):
        close(
            *(
                design.power(odds_ratio, 0.1, 9, **plan | change | {"method": how})
                for how in ("dupont", "exchangeable")
            ),
            1e-4,
        )
    for change, words in (({"phi": -0.1}, "from 0"), ({"matched": False}, "matched=True")):
        with pytest.raises(CclogitError, match=words):
            design.sample_size(2, 0.3, **plan | change, method="exchangeable")
