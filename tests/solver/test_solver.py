"""The solver gets home whatever the units, the origin and the start."""

import numpy as np
import pytest

from cclogit import CclogitError, ConditionalLogit, ConvergenceWarning, UnconditionalLogit
from tests.helpers import MIXED, PAIRED, clogit, close, expand, logit, matched, pairs, quiet, records

MODELS = [
    (ConditionalLogit, " + strata(set)"),
    (UnconditionalLogit, " + strata(set)"),
    (UnconditionalLogit, ""),
]


@pytest.mark.parametrize(("model", "strata"), MODELS)
@pytest.mark.parametrize(("unit", "origin"), [(1, 1e9), (1e9, 0), (1e-9, 0), (-1e60, 0)])
def test_units_and_origin_do_not_matter(model, strata, unit, origin):
    data = matched(1, MIXED, 10)
    with quiet():
        plain, moved = (
            model.from_formula(f"case ~ x + z{strata}", d).fit()
            for d in (data, data.assign(z=data["z"] * unit + origin))
        )
    close([moved.params["z"] * unit, moved.bse["z"] * abs(unit)], [plain.params["z"], plain.bse["z"]], 1e-8)
    close([moved.llf, moved.lr_test("z").statistic], [plain.llf, plain.lr_test("z").statistic], 1e-8)
    close(moved.score_test("x").statistic, plain.score_test("x").statistic, 1e-8)
    close(np.sort(moved.conf_int(method="profile").loc["z"] * unit), plain.conf_int(method="profile").loc["z"])
    close(moved.get_influence().summary_frame()["hat"], plain.get_influence().summary_frame()["hat"])


@pytest.mark.parametrize("fit", [clogit, logit])
def test_powers_of_a_calendar_year_lose_no_digits(fit):
    data = matched(2, MIXED, 30).assign(t=lambda d: (5 * d["x"]).round())
    formula = "case ~ t + I(t^2) + I(t^3)" + (" + strata(set)" if fit is clogit else "")
    centred, raw = fit(formula, data), fit(formula, data.assign(t=data["t"] + 2000))
    close(
        [raw.llf, raw.params.iloc[-1], raw.bse.iloc[-1]],
        [centred.llf, centred.params.iloc[-1], centred.bse.iloc[-1]],
        1e-7,
    )
    close(raw.wald_test().statistic, centred.wald_test().statistic, 1e-6)
    close(raw.lr_test("I(t^3)").statistic, centred.lr_test("I(t^3)").statistic, 1e-6)


@pytest.mark.parametrize(("model", "strata"), MODELS)
@pytest.mark.parametrize("start", [40, -40, 5000])
@pytest.mark.parametrize("penalty", [None, "firth"])
def test_a_bad_start_gets_home(model, strata, start, penalty):
    made = model.from_formula(f"case ~ x + z{strata}", matched(3, MIXED, 5))
    with quiet():
        fit, expected = (
            made.fit(start_params=[start] * len(made.exog_names), penalty=penalty),
            made.fit(penalty=penalty),
        )
    assert fit.converged
    close(fit.params, expected.params, 1e-7)


@pytest.mark.parametrize(("model", "strata"), MODELS)
@pytest.mark.parametrize("shift", [40, -300])
def test_an_offset_that_flattens_the_likelihood_at_zero_gets_home(model, strata, shift):
    data = matched(3, MIXED, 5)
    with quiet():
        plain = model.from_formula(f"case ~ x + z{strata}", data).fit()
        fit = model.from_formula(f"case ~ x + z + offset({shift} * z){strata}", data).fit()
    assert fit.converged
    close([fit.params["z"] + shift, fit.bse["z"]], [plain.params["z"], plain.bse["z"]], 1e-7)


def test_a_good_start_is_used():
    model = ConditionalLogit.from_formula(PAIRED, pairs())
    assert model.fit(start_params=model.fit().params).iterations == 0


def test_stopping_early_warns_and_says_so_in_the_summary():
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        fit = ConditionalLogit.from_formula(PAIRED, pairs()).fit(maxiter=1)
    assert not fit.converged
    assert fit.iterations == 1
    assert "NO, stopped" in str(fit.summary())


def test_disp_prints_the_steps(capsys):
    fit = ConditionalLogit.from_formula(PAIRED, pairs()).fit(disp=True)
    assert capsys.readouterr().out.count("log-likelihood") == fit.iterations


@pytest.mark.parametrize(
    "options",
    [
        {"cov_type": "sandwich"},
        {"cov_type": "cluster"},
        {"cluster": "set"},
        {"method": "bfgs"},
        {"penalty": "l1"},
        {"maxiter": -1},
        {"tol": 0},
        {"disp": "yes"},
        {"start_params": [0, 0]},
        {"start_params": [np.nan]},
    ],
    ids=str,
)
def test_no_option_of_fit_is_ignored(options):
    with pytest.raises(CclogitError, match=next(iter(options))):
        ConditionalLogit.from_formula(PAIRED, pairs()).fit(**options)


@pytest.mark.parametrize("origin", [0, 1e7])
def test_a_large_unmatched_study_gives_the_odds_ratio_of_its_table(origin):
    data = expand(records((9000, 11_000, 15_000, 35_000)))
    fit = logit("case ~ x", data.assign(x=data["x"] + origin))
    close(
        [fit.params["x"], fit.bse["x"] ** 2],
        [np.log(9 * 35 / (11 * 15)), (1 / 9 + 1 / 11 + 1 / 15 + 1 / 35) / 1000],
        1e-9,
    )
