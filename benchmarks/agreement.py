"""Our values beside the textbooks' and other programs'."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.timing import print_table
from cclogit import ConditionalLogit, McNemar, StratifiedMH, UnconditionalLogit, datasets, design
from tests.figures.r_calls import R_CALLS, R, fit_as_r_did

LA, BCG = datasets.load("la_endometrial"), datasets.load("bcg_leprosy")
PAIRS = LA.query("member <= 1")
ROUNDING, MISPRINT = "the text rounds along the way", "**misprint**"

Line = tuple[str, str, str, Any, str]
"""The source, the figure, its printed values, ours, and why they differ."""


def _limits(fit: Any, alpha: float = 0.05, **options: str) -> Any:
    return np.exp(fit.conf_int(alpha, **options).iloc[0])


def _stratified(formula: str, data: pd.DataFrame, **options: str) -> Any:
    return StratifiedMH.from_formula(formula, data).fit(**options)


def clayton_and_hills() -> Iterator[Line]:
    fit = _stratified("cbind(cases, controls) ~ bcg + strata(age)", BCG, variance="clayton-hills")
    yield (
        "C&H 18.1, BCG",
        "Mantel-Haenszel odds ratio, error of its log",
        "0.587, 0.138",
        [*np.exp(fit.params), *fit.bse],
        "",
    )
    yield "", "90% limits", "0.47, 0.74", _limits(fit, 0.1), ""
    yield "", "score test", "15.26", fit.score_test().statistic, ROUNDING
    fit = _stratified("cbind(cases, random_controls) ~ bcg + strata(age)", BCG, variance="clayton-hills")
    yield (
        "C&H 18.2, random controls",
        "odds ratio, 90% limits",
        "0.582, 0.447, 0.757",
        [*np.exp(fit.params), *_limits(fit, 0.1)],
        "",
    )
    fit = UnconditionalLogit.from_formula("cbind(cases, controls) ~ C(age) + bcg", BCG).fit()
    yield "C&H 23.5, logistic", "BCG coefficient, error", "-0.547, 0.1409", [fit.params["bcg"], fit.bse["bcg"]], ""
    yield "", "error of the intercept", "0.7093", fit.bse["Intercept"], "the printed errors are not the converged ones"
    fit = UnconditionalLogit.from_formula("cbind(cases, matched_controls) ~ C(age) + bcg", BCG).fit()
    note = "does not follow from the printed counts"
    yield (
        "C&H, group-matched controls",
        "BCG coefficient, error",
        "-0.53, 0.16",
        [fit.params["bcg"], fit.bse["bcg"]],
        note,
    )
    fit = _stratified("cbind(cases, controls) ~ oc + strata(age)", datasets.load("oc_infarction"))
    yield (
        "Lecture notes, contraceptives",
        "odds ratio, limits",
        "3.99, 2.33, 6.83",
        [*np.exp(fit.params), *_limits(fit)],
        "",
    )
    yield "", "p of the score test", "0.000001", f"{fit.score_test().pvalue:.1e}", MISPRINT
    yield "", "Woolf's test", "6.10", fit.homogeneity_test("woolf").statistic, ""
    yield "", "its p", "0.12", fit.homogeneity_test("woolf").pvalue, MISPRINT


def breslow_and_day() -> Iterator[Line]:
    formula = "case ~ estrogen + strata(set)"
    fit = McNemar.from_formula(formula, PAIRS).fit()
    test = fit.score_test(correction=True)
    yield "B&D 5.2, pairs", "odds ratio, corrected test", "9.67, 19.53", [*np.exp(fit.params), test.statistic], ""
    yield "", "its p", "0.000005", test.pvalue, "the text's is one-sided"
    yield "", "exact limits", "3.0, 49.6", _limits(fit, method="exact"), ""
    yield "", "score limits", "2.8, 39.7", _limits(fit, method="score"), ROUNDING
    fit, exact = ConditionalLogit.from_formula(formula, LA).fit(), _stratified(formula, LA, method="conditional")
    yield (
        "B&D 5.3, 1:4 sets",
        "conditional odds ratio, limits",
        "7.95, 3.5, 18.1",
        [*np.exp(fit.params), *_limits(fit)],
        "",
    )
    yield "", "score test", "31.16", fit.score_test().statistic, ""
    yield "", "score limits", "3.3, 19.9", _limits(exact, method="score"), ""
    by_age = [np.exp(_stratified(formula, part).params.iloc[0]) for _, part in LA.groupby("age_group", observed=True)]
    yield "", "Mantel-Haenszel by age", "4.00, 10.67, 13.50", by_age, f"{MISPRINT}: the counts give 19/5"
    yield "", "homogeneity over age", "0.76", exact.homogeneity_test(by="age_group").statistic, ""
    trend = exact.homogeneity_test(by="age_group", scores=[0, 1, 2], correction=True)
    yield "", "trend over age, corrected", "0.09", trend.statistic, f"{MISPRINT}: the printed terms give 0.10"
    fit = ConditionalLogit.from_formula("case ~ I(dose > 0) + strata(set)", LA).fit()
    yield "B&D 5.4, varying M", "odds ratio, limits", "5.53, 2.76, 11.1", [*np.exp(fit.params), *_limits(fit)], ""
    fit = McNemar.from_formula("case ~ dose + strata(set)", PAIRS).fit()
    yield "B&D 5.5, four doses", "odds ratios", "4.59, 3.55, 8.33", np.exp(fit.params), ""
    tests = [fit.score_test(), fit.consistency_test(), fit.trend_test(correction=True)]
    yield "", "Stuart's, consistency and trend tests", "16.96, 0.46, 14.43", [test.statistic for test in tests], ""


def other_programs() -> Iterator[Line]:
    fit = ConditionalLogit.from_formula("case ~ gall + strata(set)", PAIRS).fit()
    tests = [fit.llr, fit.score_test().statistic, fit.wald_test().statistic]
    yield (
        "SAS PROC LOGISTIC, STRATA",
        "-2 log L, AIC, SC",
        "83.654, 85.654, 88.49",
        [-2 * fit.llf, fit.aic, fit.bic],
        "",
    )
    yield "", "likelihood-ratio, score and Wald tests", "3.683, 3.5556, 3.297", tests, ""
    fit = McNemar.from_formula("case ~ gall + strata(set)", PAIRS).fit()
    yield "SAS EXACT", "limits, p", "0.87, 9.315, 0.0963", [*_limits(fit, method="exact"), fit.exact_test().pvalue], ""
    fit = StratifiedMH([[[57, 13], [167, 37]], [[61, 11], [90, 79]], [[22, 25], [54, 147]]]).fit(
        variance="clayton-hills"
    )
    yield (
        "Stata `mhodds`",
        "odds ratio, limits",
        "2.330972, 1.58246, 3.433536",
        [*np.exp(fit.params), *_limits(fit)],
        "",
    )
    fit = UnconditionalLogit([[45, 341], [60, 108]], [[1, 0], [1, 1]]).fit()
    yield "Stata `cci`", "attributable fraction", "0.4356933", fit.attributable_fraction("x1")["estimate"], ""
    sizes = [
        design.sample_size(*plan, controls_per_case=5, matched=True) for plan in [(1.2, 0.15), (1.8, 0.2), (2.4, 0.25)]
    ]
    yield "Stata `power mcc`", "cases needed", "2053, 140, 53", sizes, ""


def _as_printed(lines: Iterator[Line]) -> Iterator[list[str]]:
    """Our values, with as many decimals as the source shows."""
    for source, name, printed, ours, note in lines:
        if not isinstance(ours, str):
            decimals = [len(value.partition(".")[2]) for value in printed.split(", ")]
            ours = ", ".join(f"{value:.{places}f}" for value, places in zip(np.ravel(ours), decimals, strict=True))
        yield [source, name, printed, ours, note or ("all digits agree" if ours == printed else "DIFFERS")]


def digits_with_r() -> Iterator[list[object]]:
    for name, (_, formula, options, fit_options) in R_CALLS.items():
        fit = fit_as_r_did(name)
        errors = (np.abs(getattr(fit, part) / R[name][part] - 1).max() for part in ("params", "bse"))
        extras = ", ".join(f"`{option}={value!r}`" for option, value in (options | fit_options).items())
        yield [f"`{formula}`", extras, *(int(-np.log10(max(error, 1e-14))) for error in errors)]


if __name__ == "__main__":
    header = ["Source", "Figure", "Printed", "cclogit", "Note"]
    print_table(header, [*_as_printed(clayton_and_hills()), *_as_printed(breslow_and_day())])
    print_table(header, _as_printed(other_programs()))
    print(f"\n{R['made with']}")
    print_table(["Model", "Options", "Digits: coefficients", "Digits: errors"], digits_with_r())
