"""Edges, labels and options of the tabular analyses."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency, norm

from cclogit import CclogitError, DataError, DataWarning, FormulaError, McNemar, SparseStrataWarning, StratifiedMH
from tests.helpers import MIXED, PAIRED, clogit, close, expand, limits, logit, matched, pairs, ratio, records

COUNTED = "cbind(cases, controls) ~ x + strata(set)"


def stratified(*tables, **options):
    return StratifiedMH.from_formula(COUNTED, records(*tables)).fit(**options)


def discordant(case_only, control_only):
    return McNemar.from_counts(both=3, case_only=case_only, control_only=control_only, neither=2).fit()


def test_single_subjects_and_empty_margins_are_set_aside_and_counted():
    tables = [(10, 5, 5, 10), (8, 4, 4, 8), (1, 0, 0, 0), (0, 0, 2, 3), (2, 0, 3, 0)]
    for model in (
        StratifiedMH.from_formula(PAIRED, expand(records(*tables))),
        StratifiedMH(np.reshape(tables, (-1, 2, 2))),
    ):
        fit = model.fit()
        close([ratio(fit), fit.score_test().statistic, fit.homogeneity_test().df, fit.n_sets], [4, 5.777670837, 1, 3])
        assert fit.exclusions.to_dict("list") == {"rows": [0, 5, 1], "sets": [0, 1, 1]}
        assert list(fit.strata.index) == [0, 1, 4]
        assert "1 set with all at one level" in str(fit.summary())
        close(ratio(fit.crude), 21 * 21 / (9 * 14))


@pytest.mark.parametrize("method", ["mh", "conditional"])
def test_a_zero_cell_gives_an_infinite_estimate_with_a_finite_exact_limit(method):
    fit = stratified((10, 5, 0, 7), method=method)
    close([ratio(fit), *limits(fit), *limits(fit, method="exact")], [np.inf, *[1.818041852, np.inf] * 2])
    close(fit.strata[["lower", "upper"]], [1.818041852, np.inf])
    close(limits(fit, method="wald"), [np.nan] * 2)
    assert all(np.isfinite(limits(fit, method=kind)[0]) for kind in ("score", "cornfield", "mid-p"))
    close([ratio(turned := stratified((5, 10, 7, 0), method=method)), *limits(turned)], [0, 0, 1 / 1.818041852])


def test_woolfs_half_is_never_added_in_silence():
    with pytest.warns(DataWarning, match="adds 1/2"):
        fit = stratified((10, 5, 0, 7), (4, 4, 3, 9), method="woolf")
    assert "adds 1/2" in str(fit.summary())
    assert "1/2 added" in fit.homogeneity_test("woolf").name


def test_large_int32_counts_do_not_overflow():
    close(
        StratifiedMH(np.array([[[60000, 40000], [40000, 60000]]] * 2, np.int32)).fit().score_test().statistic, 15999.92
    )


@pytest.mark.parametrize(
    "tables",
    [
        [np.ones((3, 3))],
        np.ones((2, 2, 3)),
        [1, 2, 3, 4],
        [[[1, 2], [3]]],
        [[[1, -2], [3, 4]]],
        [[[1, 2.5], [3, 4]]],
        [[[1, np.nan], [3, 4]]],
        [[[0, 0], [3, 4]]],
        np.ones((0, 2, 2)),
    ],
)
def test_faulty_tables_are_a_data_error(tables):
    with pytest.raises(DataError):
        StratifiedMH(tables)


def test_counts_are_labelled_and_series_are_matched_by_index():
    counts = pd.DataFrame({"a": [9, 6], "b": [1, 3], "c": [8, 5], "d": [2, 5]}, ["young", "old"])
    cells = {"exposed_cases": counts["a"], "unexposed_cases": counts["b"][::-1], "exposed_controls": counts["c"]}
    fit = StratifiedMH.from_counts(**cells, unexposed_controls=counts["d"]).fit()
    assert fit.strata["odds_ratio"].to_dict() == {"young": 2.25, "old": 2}
    with pytest.raises(DataError, match="shapes"):
        StratifiedMH.from_counts(**cells, unexposed_controls=5)
    with pytest.raises(DataError, match="2 different labels"):
        StratifiedMH.from_counts(**cells, unexposed_controls=[2, 5], strata=["a"])


@pytest.mark.parametrize("term", ["z", "C(z)", "I(z > 0)", "g", "relevel(g, 'c')", "C(g, Treatment('b'))"])
def test_parameters_are_named_and_pointed_as_in_the_regressions(term):
    data = matched(1, MIXED, 20)
    table, regression = StratifiedMH.from_formula(f"case ~ {term}", data).fit(), logit(f"case ~ {term}", data)
    pd.testing.assert_frame_equal(table.odds_ratios(), regression.odds_ratios())


def test_levels_that_are_not_one_apart_are_named_by_level():
    assert list(StratifiedMH.from_formula(PAIRED, pairs().assign(x=lambda d: 5 * d["x"])).fit().params.index) == [
        "x[T.5]"
    ]


def test_methods_for_two_levels_say_so():
    fit = StratifiedMH.from_formula("case ~ g + strata(set)", matched(1, [(1, 1)], 60)).fit()
    paired = McNemar.from_formula("case ~ g + strata(set)", matched(1, [(1, 1)], 60)).fit()
    calls = [fit.exact_test, fit.homogeneity_test, fit.matched_table, lambda: fit.standardized("exposed")]
    for call in [*calls, lambda: fit.score_test(correction=True), lambda: paired.conf_int(method="exact")]:
        with pytest.raises(DataError, match="two levels, but g has 3"):
            call()
    assert list(fit.strata.index.unique("term")) == list(fit.params.index)


@pytest.mark.parametrize(
    ("formula", "error", "words"),
    [
        ("case ~ z + g + strata(set)", FormulaError, "one exposure"),
        ("case ~ z + offset(o)", FormulaError, "no offset"),
        ("case ~ x + strata(set)", DataError, "ConditionalLogit"),
        ("case ~ C(g, Sum)", FormulaError, "relevel"),
    ],
)
def test_formulas_that_make_no_table_point_to_the_regressions(formula, error, words):
    with pytest.raises(error, match=words):
        StratifiedMH.from_formula(formula, matched(1, MIXED, 5))


def test_no_option_is_ignored():
    fit = stratified((9, 1, 8, 2), (6, 3, 5, 5), (4, 4, 3, 9))
    calls = [
        lambda: stratified((1, 2, 3, 4), method="woolf", variance="clayton-hills"),
        lambda: stratified((1, 2, 3, 4), method="peto"),
        lambda: fit.conf_int(method="profile"),
        lambda: fit.exact_test(alternative="less", two_sided="probability"),
        lambda: fit.homogeneity_test("zelen", scores=[1, 2, 3]),
        lambda: fit.homogeneity_test(correction=True),
        lambda: fit.homogeneity_test(scores=[1, 2]),
        lambda: fit.homogeneity_test(scores=[1, 2, 4], correction=True),
        lambda: fit.trend_test([1, 1]),
        lambda: fit.standardized("all"),
    ]
    for call in calls:
        with pytest.raises(CclogitError):
            call()


def test_conditional_homogeneity_is_the_score_test_of_an_interaction():
    data = matched(3, MIXED, 15).assign(band=lambda d: d["set"] % 4)
    table, regression = (
        StratifiedMH.from_formula("case ~ z + strata(set)", data).fit(),
        clogit("case ~ z + strata(set)", data),
    )
    close(table.homogeneity_test(by="band").statistic, regression.score_test(add="z:C(band)").statistic)
    close(
        table.homogeneity_test(by="band", scores={3: 9, 2: 4, 1: 1, 0: 0}).statistic,
        regression.score_test(add="z:I(band^2)").statistic,
    )
    with pytest.raises(DataError, match="constant within each stratum"):
        table.homogeneity_test(by="g")
    with pytest.warns(SparseStrataWarning, match="by="):
        table.homogeneity_test()


def test_homogeneity_of_k_level_pairs_is_the_score_test_of_an_interaction():
    data = matched(3, [(1, 1)], 150).assign(band=lambda d: d["set"] % 3)
    test = McNemar.from_formula("case ~ g + strata(set)", data).fit().homogeneity_test(by="band")
    expected = clogit("case ~ g + strata(set)", data).score_test(add="g:C(band)")
    close([test.statistic, test.df], [expected.statistic, expected.df])


@pytest.mark.parametrize("method", ["breslow-day", "tarone", "woolf", "zelen", "conditional"])
def test_strata_as_their_own_subgroups_and_in_any_order_give_the_same_test(method):
    tables = [(9, 1, 8, 2), (6, 3, 5, 5), (4, 4, 3, 9)]
    plain = stratified(*tables)
    shuffled = StratifiedMH.from_formula(
        COUNTED, records(*tables).assign(set=lambda d: "s" + d["set"].astype(str))[::-1]
    ).fit()
    close(shuffled.homogeneity_test(method, by="set").pvalue, plain.homogeneity_test(method).pvalue)
    if method != "zelen":
        close(
            shuffled.homogeneity_test(method, scores=[0, 1, 5]).pvalue,
            plain.homogeneity_test(method, scores=[10, 11, 15]).pvalue,
        )


def test_the_general_test_of_one_table_is_pearsons_times_a_factor():
    data = matched(2, MIXED, 10)
    pearson = chi2_contingency(pd.crosstab(data["case"], data["g"])).statistic
    close(StratifiedMH.from_formula("case ~ g", data).fit().score_test().statistic, pearson * (1 - 1 / len(data)))


def test_standardised_odds_ratios_and_their_delta_method_limits():
    cells = np.array([(20, 10, 30, 50), (15, 25, 10, 60)], float)
    fit = stratified(*cells)
    definitions = {"exposed": lambda t: t[:, 2], "unexposed": lambda t: t[:, 3], (1, 3): lambda t: np.array([1, 3])}
    for standard, weights in definitions.items():

        def log_ratio(t, weights=weights):
            return np.log(weights(t) @ (t[:, 0] / t[:, 2]) / (weights(t) @ (t[:, 1] / t[:, 3])))

        gradient = [(log_ratio(cells + h) - log_ratio(cells - h)) / 2e-5 for h in 1e-5 * np.eye(8).reshape(8, 2, 4)]
        reach = norm.isf(0.025) * np.sqrt(cells.ravel() @ np.square(gradient))
        close(fit.standardized(standard), np.exp(log_ratio(cells) + np.array([0, -reach, reach])))
    with pytest.raises(DataError, match="no unexposed control"):
        stratified((2, 1, 3, 0), (1, 1, 1, 1)).standardized("exposed")


def test_pairs_at_the_edges():
    close(discordant(80, 0).score_test().pvalue, 3.744097384e-19)
    close(limits(discordant(5, 0), method="exact"), [0.9163558573, np.inf])
    assert discordant(4, 4).score_test(correction=True).statistic == 0


def test_with_no_discordant_pair_the_summary_says_why():
    for fit in (discordant(0, 0), McNemar.from_formula(PAIRED, pairs(0, 0, 0, 4)).fit()):
        close([ratio(fit), *fit.pvalues, fit.score_test().pvalue, fit.exact_test().pvalue], [np.nan, 1, 1, 1])
        close(limits(fit, method="exact"), [0, np.inf])
        assert "No pair is discordant" in str(fit.summary())


def test_a_table_of_pairs_is_matched_by_label():
    table = pd.DataFrame([[6, 1], [1, 2]], ["yes", "no"], ["no", "yes"])
    close([ratio(McNemar.from_table(table, reference=level).fit()) for level in ("no", "yes")], [3, 1 / 3])
    close(ratio(McNemar.from_table([[1, 6], [2, 1]], reference=1).fit()), 3)
    for faulty, words in [
        (table.rename(index={"no": "never"}), "same levels"),
        (pd.crosstab(*[pd.Series(["no", "yes"])] * 2, rownames=["a"], colnames=["b"], margins=True), "margin"),
        ([[1, 2, 3]], "square"),
        ([[1, 2], [3, 4]], "reference='no'"),
    ]:
        with pytest.raises(DataError, match=words):
            McNemar.from_table(faulty, reference="no")


def test_levels_that_never_lose_or_never_meet_are_infinite_or_nan():
    table = np.zeros((5, 5))
    table[1, 0], table[0, 1], table[2, 1], table[0, 3], table[4, 4] = 6, 2, 3, 1, 9
    fit = McNemar.from_table(table, reference=0).fit()
    close(np.exp(fit.params), [3, np.inf, 0, np.nan])
    close(fit.bse.iloc[0], np.sqrt(1 / 6 + 1 / 2))
    assert fit.consistency_test().df == 0


def test_larger_sets_point_to_stratified_mh(la):
    with pytest.raises(DataError, match="StratifiedMH"):
        McNemar.from_formula("case ~ estrogen + strata(set)", la)


def test_counts_of_pairs_give_what_the_pairs_give():
    counted = McNemar.from_counts(both=1, case_only=6, control_only=2, neither=3).fit()
    listed = McNemar.from_formula(PAIRED, pairs(1, 6, 2, 3)).fit()
    for read in (
        lambda f: f.table,
        lambda f: f.matched_table(),
        lambda f: f.strata["variance"].sum(),
        lambda f: f.crude.params,
        lambda f: [f.nobs, f.n_sets],
    ):
        close(read(counted), read(listed))


def test_a_crosstab_whose_labels_contradict_the_layout_is_refused(la):
    table = pd.crosstab(la["case"].map({1: "case", 0: "control"}), la["estrogen"].map({1: "yes", 0: "no"}))
    for contrary in (table, [table], table[["yes", "no"]].T, pd.crosstab(la["case"], la["estrogen"])):
        with pytest.raises(DataError, match="first row"):
            StratifiedMH(contrary)
    for sound in (table[["yes", "no"]], pd.DataFrame([[56, 7], [127, 125]])):
        close(ratio(StratifiedMH(sound).fit()), 56 * 125 / (7 * 127))
    with pytest.raises(DataError, match=r"table\.T"):
        McNemar.from_table(pd.DataFrame([[1, 2], [6, 1]]).rename_axis(index="control", columns="case"), reference=0)


def test_the_trend_does_not_depend_on_the_reference_and_needs_an_order(ille):
    def fit(term, data=ille):
        return StratifiedMH.from_formula(f"cbind(cases, controls) ~ {term} + strata(age)", data).fit()

    scored = clogit("cbind(cases, controls) ~ I(alcohol.cat.codes) + strata(age)", ille).score_test().statistic
    close([fit(term).trend_test().statistic for term in ("alcohol", "relevel(alcohol, '80-119')")], [scored] * 2)
    assert "trend" in str(fit("alcohol"))
    text = fit("alcohol", ille.astype({"alcohol": str}))
    assert "trend" not in str(text)
    assert "along '0-39', '120+'" in text.trend_test().name
