"""Tests, contrasts and predictions."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, norm
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.contrast import ContrastResults

from cclogit import CclogitError, ConditionalLogit, DataError, FormulaError, datasets
from tests.helpers import MIXED, PAIRED, clogit, close, logit, matched, pairs


@pytest.fixture(scope="module")
def data():
    return matched(11, MIXED, 20).rename(columns={"z": "pack years"})


@pytest.fixture(scope="module")
def fit(data):
    return clogit("case ~ x + I(x^2) + C(g) + `pack years` + strata(set)", data)


def test_a_factor_is_one_term(fit, data):
    smaller = clogit("case ~ x + I(x^2) + `pack years` + strata(set)", data)
    statistic = 2 * (fit.llf - smaller.llf)
    for name in ("C(g)", "g", ["C(g)[T.b]", "C(g)[T.c]"]):
        test = fit.lr_test(name)
        close([test.statistic, test.df, test.pvalue], [statistic, 2, chi2.sf(statistic, 2)])
    close(fit.score_test("g").statistic, smaller.score_test(add="g").statistic)
    levels = ["C(g)[T.b]", "C(g)[T.c]"]
    close(
        fit.wald_test("g").statistic,
        fit.params[levels] @ np.linalg.solve(fit.cov_params().loc[levels, levels], fit.params[levels]),
    )


@pytest.mark.parametrize("name", ["I(x^2)", "I(x ** 2)", "`pack years`", "pack years"])
def test_terms_are_found_however_they_are_typed(fit, name):
    column = "pack years" if "pack" in name else "I(x ^ 2)"
    close(fit.wald_test(name).statistic, fit.tvalues[column] ** 2)
    close(fit.t_test(f"{name} = 0").tvalue, fit.tvalues[column])


def test_contrasts(fit):
    weights = pd.Series(0.0, fit.params.index)
    weights[["C(g)[T.b]", "x"]] = 1, -2
    effect, error = weights @ fit.params, np.sqrt(weights @ fit.cov_params() @ weights)
    for hypothesis in ("C(g)[T.b] - 2 * x", weights.to_numpy(), weights[::-1]):
        contrast = fit.t_test(hypothesis)
        assert isinstance(contrast, ContrastResults)
        close([*contrast.effect, *contrast.sd, contrast.pvalue], [effect, error, 2 * norm.sf(abs(effect / error))])
        close(contrast.conf_int(), effect + norm.ppf([0.025, 0.975]) * error)
    close(fit.wald_test("C(g)[T.b] = 2 * x + 1").statistic, ((effect - 1) / error) ** 2)
    close(fit.wald_test([weights.to_numpy()] * 2).df, 1)
    close(fit.wald_test(np.eye(5)).statistic, fit.wald_test().statistic)
    assert "Test for Constraints" in str(fit.t_test("x"))


def test_faulty_hypotheses_are_explained(fit, la):
    with pytest.raises(FormulaError, match="Did you mean 'pack years'"):
        fit.lr_test("pack year")
    with pytest.raises(FormulaError, match="one column for each"):
        fit.wald_test("x = y")
    with pytest.raises(FormulaError, match="one column for each"):
        fit.wald_test(np.eye(3))
    with pytest.raises(CclogitError, match="contradict"):
        fit.wald_test("x = 0, x = 1")
    with pytest.raises(DataError, match="nothing new"):
        fit.score_test(add="x")
    with pytest.raises(CclogitError, match="either"):
        fit.score_test("x", add="o")
    with pytest.raises(DataError, match="'obese' is missing in 50"):
        clogit("case ~ gall + strata(set)", la).score_test(add="obese")
    with pytest.raises(CclogitError, match="alpha"):
        fit.conf_int(95)
    with pytest.raises(CclogitError, match="'exact'"):
        fit.conf_int(method="exact")


def test_a_test_is_frozen_and_prints_on_one_line(fit):
    test = fit.lr_test("x")
    assert "\n" not in str(test)
    assert "no effect of x" in str(test)
    with pytest.raises(dataclasses.FrozenInstanceError):
        test.pvalue = 0


def test_results_are_read_only(fit):
    first, copy = fit.params.iloc[0], fit.params
    copy.iloc[0] = 99
    assert fit.params.iloc[0] == first
    with pytest.raises(AttributeError):
        fit.params = copy


def test_summary_col_takes_the_results(la):
    fits = [clogit("case ~ gall + strata(set)", la), logit("case ~ gall + estrogen", la)]
    text = str(summary_col(fits, stars=True, info_dict={"N": lambda fit: str(fit.nobs)}))
    assert f"{fits[0].params['gall']:.4f}***" in text
    assert "315" in text


def test_new_sets_without_an_outcome_have_one_case():
    fit = clogit(PAIRED, pairs())
    new = pd.DataFrame({"set": "new", "x": [1, 0, 0, None]}, index=list("abcd"))
    pd.testing.assert_series_equal(fit.predict(new), pd.Series([0.6, 0.2, 0.2, np.nan], new.index, name="prob"))
    close(fit.predict(new[["x"]], which="odds_ratio"), [3, 1, 1, np.nan])
    close(fit.predict(new[["x"]], which="linear"), [np.log(3), 0, 0, np.nan])
    close(fit.predict(new.assign(case=[0, 0, 0, 0])), [0, 0, 0, np.nan])
    close(fit.predict(new.assign(case=[1, 1, 0, 0])), [6 / 7, 4 / 7, 4 / 7, np.nan])


def test_predictions_line_up_with_the_data(la):
    la = la.set_axis(la["set"].to_numpy())
    predicted = clogit("case ~ obese + strata(set)", la).predict()
    assert predicted.index.equals(la.index)
    assert predicted[la["obese"].isna().to_numpy()].isna().all()
    close(predicted.dropna().groupby(level=0).sum().unique().round(10).max(), 1)


def test_an_unconditional_odds_ratio_leaves_out_the_intercept(la):
    fit = logit("case ~ gall", la)
    close(fit.predict(pd.DataFrame({"gall": [0, 1]}), which="odds_ratio"), [1, np.exp(fit.params["gall"])])


def test_new_data_that_the_fit_cannot_serve_are_explained(fit, data, bcg):
    with pytest.raises(DataError, match=r"'d'.*never saw"):
        fit.predict(data.assign(g="d"))
    with pytest.raises(FormulaError, match="lack the column 'x'"):
        fit.predict(data.drop(columns="x"))
    with pytest.raises(DataError, match="numeric in the fit"):
        fit.predict(data.assign(x="high"))
    with pytest.raises(DataError, match="no intercept for the stratum 99"):
        logit("cbind(cases, controls) ~ bcg + strata(age)", bcg).predict(bcg.assign(age=99))
    with pytest.raises(DataError, match="offset= as an array"):
        clogit(PAIRED, data, offset=data["o"].to_numpy()).predict(data)
    with pytest.raises(FormulaError, match="outside the spline's range"):
        clogit("case ~ bs(x, df=4) + strata(set)", data).predict(data.assign(x=50))


@pytest.mark.parametrize("term", ["I(x - x.mean())", "I(x / np.std(x))", "I(x > x.median())"])
def test_a_term_that_depends_on_the_whole_column_is_not_carried_to_new_rows(data, term):
    fit = logit(f"case ~ {term}", data)
    with pytest.raises(FormulaError, match="whole column"):
        fit.predict(data.query("x > 1"))


def test_other_results_say_what_to_use_for_a_figure_that_they_lack():
    model = ConditionalLogit.from_formula("case ~ gall + strata(set)", datasets.load("la_endometrial"))
    with pytest.raises(AttributeError, match=r"no bse\. Shrinkage"):
        _ = model.fit_regularized(alpha=0.01).bse
    with pytest.raises(AttributeError, match=r"no lr_test.*exact_test"):
        model.fit_exact().lr_test("gall")
    assert not hasattr(model.fit(), "median_unbiased")
