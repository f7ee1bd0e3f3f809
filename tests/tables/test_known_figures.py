"""The worked examples of Clayton & Hills and Breslow & Day, recomputed, and figures from Stata, SAS and R."""

import numpy as np
import pytest

from cclogit import McNemar, StratifiedMH, datasets
from tests.helpers import close, limits, ratio


def stratified(formula, data, **options):
    return StratifiedMH.from_formula(formula, data).fit(**options)


def from_cells(a, b, c, d):
    return StratifiedMH.from_counts(exposed_cases=a, unexposed_cases=b, exposed_controls=c, unexposed_controls=d)


def test_bcg_by_age(bcg):
    formula = "cbind(cases, controls) ~ bcg + strata(age)"
    fit = stratified(formula, bcg, variance="clayton-hills")
    strata = fit.strata
    assert list(strata.index) == [0, 5, 10, 15, 20, 25, 30]
    close(
        strata["odds_ratio"],
        [0.6479221777, 0.8926837106, 0.5830766905, 0.4760379451, 0.4144774517, 0.8190769231, 0.5426049174],
    )
    excess = [-0.2136274205, -0.6928307976, -6.675692028, -6.562638634, -8.11382517, -1.755806238, -4.061236987]
    close(strata["exposed_cases"] - strata["expected"], excess)
    close(
        strata["variance"], [0.4771569548, 6.049280735, 12.18445943, 7.382439064, 8.2246407, 9.222944864, 8.086364885]
    )
    close(strata[["q", "r"]].sum(), [39.96507704, 68.04073432])
    close(ratio(fit.crude), 0.4774225478)
    close(limits(fit, method="exact"), [0.4341503086, 0.7693512004])
    close(stratified(formula, bcg).bse, 0.1396854697)
    close(stratified(formula, bcg, method="conditional").params, -0.5470061768)


@pytest.mark.parametrize(
    ("controls", "expected"),
    [
        ("controls", [0.5873698666, 0.1377890884, 0.4682544459, 0.7367860855, 15.2679442]),
        ("random_controls", [0.5817089867, 0.1601658861, 0.4469831334, 0.7570427604, 11.72495686]),
        ("matched_controls", [0.5684153269, 0.1543178642, 0.4409899394, 0.7326606685, 13.76048808]),
    ],
)
def test_bcg_with_three_kinds_of_control(bcg, controls, expected):
    fit = stratified(f"cbind(cases, {controls}) ~ bcg + strata(age)", bcg, variance="clayton-hills")
    close([ratio(fit), *fit.bse, *limits(fit, 0.1), fit.score_test().statistic], expected)


def test_ignoring_the_matching_pulls_toward_one():
    fit = from_cells([89, 67, 33], [11, 33, 67], [80, 50, 20], [20, 50, 80]).fit()
    close([ratio(fit), ratio(fit.crude)], [2.007751938, 1.702702703])


def test_oral_contraceptives():
    model = StratifiedMH.from_formula("cbind(cases, controls) ~ oc + strata(age)", datasets.load("oc_infarction"))
    fit = model.fit()
    close(fit.strata["odds_ratio"], [7.225806452, 8.863636364, 1.538461538, 3.712820513])
    close(fit.strata[["expected", "variance"]].sum(), [8.576580613, 7.076462116])
    close(
        [fit.score_test().statistic, fit.score_test().pvalue, fit.crude.score_test().pvalue],
        [29.39816866, 5.893330779e-08, 0.002785655494],
    )
    close([ratio(fit), *fit.bse**2, *limits(fit)], [3.990372651, 0.07506443552, 2.332395507, 6.82691844])
    close(
        [fit.homogeneity_test(m).statistic for m in ("woolf", None, "tarone")], [6.099983785, 6.392736704, 6.392107118]
    )
    close(fit.homogeneity_test("woolf").pvalue, 0.1068458382)
    close(ratio(model.fit(method="woolf")), 4.358813566)
    close(limits(fit, method="exact"), [2.228650651, 7.015697593])
    close(limits(fit, method="mid-p"), [2.307819405, 6.80303852])
    close(limits(fit, method="cornfield"), [2.267759854, 7.088522998])
    close([fit.exact_test().pvalue, fit.exact_test(two_sided="probability").pvalue], [4.587837465e-06, 2.293918732e-06])
    close(fit.standardized("exposed")["odds_ratio"], 3.975814503)


def test_cornfield_limits_of_one_table():
    close(limits(from_cells(30, 10, 80, 80).fit(), method="cornfield"), [1.299384139, 7.066791035])
    close(limits(from_cells(75, 25, 50, 50).fit(), method="cornfield"), [1.581339999, 5.717139839])


def test_guys_four_levels_of_activity():
    fit = stratified("cbind(cases, controls) ~ activity", datasets.load("guy_tuberculosis"))
    close(np.exp(fit.params) * 125 / 385, [0.3014705882, 0.2253968254, 0.1976047904])
    close([fit.trend_test().statistic, fit.trend_test().pvalue], [9.482491448, 0.002074420625])
    close([fit.score_test().statistic, fit.score_test().df], [9.838623694, 3])


def test_los_angeles_pairs_by_oestrogen():
    fit = McNemar.from_counts(both=27, case_only=29, control_only=3, neither=4).fit()
    test = fit.score_test(correction=True)
    close([ratio(fit), test.statistic, test.pvalue], [29 / 3, 19.53125, 9.896734625e-06])
    close(limits(fit, method="exact"), [2.996372082, 49.588905])
    close(limits(fit, method="score"), [2.82167244, 39.76686132])


def test_los_angeles_pairs_by_gall_bladder_disease(la_pairs):
    data = la_pairs.assign(older=la_pairs.groupby("set")["age"].transform("first") >= 70)
    formula = "case ~ gall + strata(set)"
    fit = McNemar.from_formula(formula, data).fit()
    close([ratio(fit), fit.score_test(correction=True).statistic], [2.6, 2.722222222])
    close([*limits(fit, method="exact"), fit.exact_test().pvalue], [0.87, 9.315, 0.0963], 6e-4)  # SAS
    young, old = (McNemar.from_formula(formula, data, subset=data["older"] == older).fit() for older in (False, True))
    close(
        [ratio(young), ratio(old), young.exact_test().pvalue, old.exact_test().pvalue], [7, 1.5, 0.0703125, 0.75390625]
    )
    close(fit.homogeneity_test(by="older", scores=[0, 1], correction=True).statistic, 0.585)
    alike = stratified("case ~ gall + strata(set, hypertension)", data)
    close([ratio(alike), alike.score_test(correction=True).statistic], [7, 3.125])


def test_los_angeles_sets_of_four_controls(la):
    formula = "case ~ estrogen + strata(set)"
    fit, exact = stratified(formula, la), stratified(formula, la, method="conditional")
    close(fit.matched_table(), [[3, 17, 16, 15, 5], [0, 4, 1, 1, 1]])
    close(
        [ratio(fit), ratio(exact), fit.score_test(correction=True).statistic], [8.461538462, 7.954680936, 29.57036424]
    )
    close(limits(exact, method="score"), [3.323966192, 19.93664628])
    close(limits(exact), [3.486713503, 18.14802069])
    close(limits(exact, method="test-based"), [3.840417448, 16.47658091])
    bands = [part for _, part in la.groupby("age_group", observed=True)]
    close([ratio(stratified(formula, part)) for part in bands], [3.8, 10.66666667, 13.5])
    close(
        [ratio(stratified(formula, part, method="conditional")) for part in bands],
        [4.182159335, 9.759375129, 9.124547198],
    )
    close(fit.homogeneity_test(by="age_group").statistic, 0.7612760564)
    close(exact.homogeneity_test(by="age_group", scores=[0, 1, 2], correction=True).statistic, 0.1000934091)


def test_los_angeles_with_a_varying_number_of_controls(la):
    formula = "case ~ I(dose > 0) + strata(set)"
    fit, exact = stratified(formula, la), stratified(formula, la, method="conditional")
    close(
        [ratio(fit), fit.strata["variance"].sum(), fit.score_test(correction=True).statistic],
        [5.75, 11.8175, 26.06325365],
    )
    close([ratio(exact), *limits(exact)], [5.529554652, 2.762410313, 11.06858547])
    assert list(fit.params.index) == ["I(dose > 0)[T.True]"]
    assert fit.matched_table().sum(axis=1).groupby(level="controls").sum().to_dict() == {3: 4, 4: 55}


def test_los_angeles_pairs_by_dose(la_pairs):
    table = [[6, 2, 3, 1], [9, 4, 2, 1], [9, 2, 3, 1], [12, 1, 2, 1]]
    for model in (McNemar.from_formula("case ~ dose + strata(set)", la_pairs), McNemar.from_table(table, reference=0)):
        fit = model.fit()
        close(fit.table, table)
        close(
            [*np.exp(fit.params), *fit.bse],
            [4.591249432, 3.546777634, 8.329641488, 0.6181479874, 0.5690466569, 0.6929600543],
        )
        tests = [fit.score_test(), fit.consistency_test(), fit.trend_test(correction=True)]
        close([test.statistic for test in tests], [16.95846828, 0.4552368734, 14.43062827])
        assert [test.df for test in tests] == [3, 3, 1]


def test_infant_diarrhoea():
    fit = McNemar.from_formula("case ~ low_weight + strata(pair)", datasets.load("diarrhoea_weight")).fit()
    close(
        [ratio(fit), *limits(fit), fit.homogeneity_test(by="age_months").statistic],
        [1.388888889, 0.757780731, 2.545607544, 0.353453564],
    )


def test_statas_mhodds():
    fit = from_cells([57, 61, 22], [13, 11, 25], [167, 90, 54], [37, 79, 147]).fit(variance="clayton-hills")
    close([ratio(fit), *limits(fit)], [2.330972, 1.58246, 3.433536], 2e-6)


def test_zelens_test_with_a_zero_cell():
    fit = from_cells([8, 14, 25, 39], [1, 2, 3, 3], [11, 18, 42, 22], [1, 0, 2, 6]).fit()
    close([fit.homogeneity_test("zelen").pvalue, fit.homogeneity_test().statistic], [0.068931048, 6.496944153])
