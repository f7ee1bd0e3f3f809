"""Data as they really come: each kind ends in the right fit or in a clear error."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from cclogit import CclogitError, ConditionalLogit, DataError, DataWarning, OmittedTermWarning
from tests.helpers import MIXED, PAIRED, clogit, close, logit, matched, pairs, quiet, ratio, records


@pytest.mark.parametrize(
    "codes",
    [(True, False), ("Yes", "no"), (" CASE", "Control "), ("true", "FALSE"), ("1", "0"), (1.0, 0.0), (b"yes", b"no")],
)
@pytest.mark.parametrize("dtype", [None, object, "category"])
def test_plain_codings_of_the_outcome_need_no_help(codes, dtype):
    data = pairs()
    data["case"] = pd.Series([codes[1 - y] for y in data["case"]], dtype=dtype)
    close(ratio(clogit(PAIRED, data)), 3)


@pytest.mark.parametrize("codes", [(1, 2), (2, 1), ("dead", "alive"), (-1, 1)])
def test_any_other_pair_of_values_needs_case(codes):
    data = pairs().assign(case=lambda d: np.where(d["case"], *codes))
    with pytest.raises(DataError, match="case=") as caught:
        clogit(PAIRED, data)
    assert all(repr(code) in str(caught.value) for code in codes)
    close([ratio(clogit(PAIRED, data, case=code)) for code in codes], [3, 1 / 3])
    with pytest.raises(DataError, match="not a value"):
        clogit(PAIRED, data, case="other")


def test_case_can_turn_a_plain_coding_round():
    fit = clogit(PAIRED, pairs(), case=0)
    close(ratio(fit), 1 / 3)
    assert "case = 0" in str(fit.summary())


@pytest.mark.parametrize(
    "dtype",
    [
        "Int64",
        "UInt8",
        "Float32",
        "boolean",
        bool,
        "int8",
        "uint64",
        "float16",
        "float32",
        "category",
        object,
        "string",
        "int64[pyarrow]",
        "double[pyarrow]",
        "bool[pyarrow]",
        "string[pyarrow]",
        pd.SparseDtype(float, 0),
    ],
    ids=str,
)
def test_column_types_give_the_same_fit(dtype):
    data = pairs().astype({"x": dtype, "case": dtype}).set_axis([7] * 20)
    close(ratio(clogit(PAIRED, data)), 3)


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "boolean", "category", object, "int64[pyarrow]", "string"])
def test_missing_values_of_every_type_are_counted(dtype):
    data = pairs().astype({"x": dtype})
    data["x"] = data["x"].mask(data.index == 2)
    fit = clogit(PAIRED, data)
    close([ratio(fit), fit.nobs, fit.n_cases, fit.n_sets], [2.5, 18, 9, 9])
    assert fit.exclusions.to_dict("list") == {"rows": [1, 1, 0], "sets": [0, 1, 0]}


def test_decimals_are_numbers():
    close(clogit(PAIRED, pairs().assign(x=lambda d: d["x"].map(lambda v: Decimal(v) / 2))).params, [2 * np.log(3)])


def test_small_integers_do_not_overflow():
    data = matched(1, MIXED, 10).assign(a=lambda d: (d["x"] * 20).round(), b=lambda d: 90 + 30 * d["z"])
    formula = "case ~ a:b + I(a^2) + I(b + b) + I(a * b * b) + strata(set)"
    close(clogit(formula, data.astype({"a": "int8", "b": "int8"})).params, clogit(formula, data).params, 1e-12)


def test_a_missing_dose_does_not_become_unexposed(la):
    fit = clogit("case ~ I(dose > 0) + strata(set)", la)
    close([ratio(fit), fit.n_sets, fit.nobs], [5.529554652, 59, 291])
    assert fit.exclusions["rows"].sum() + fit.nobs == len(la)
    with pytest.raises(DataError, match=r"'dose' \(8 rows\)"):
        clogit("case ~ I(dose > 0) + strata(set)", la, missing="raise")


@pytest.mark.filterwarnings("ignore:freq_weights is the same")
def test_one_mask_serves_strata_weights_offsets_and_clusters():
    data = matched(2, [(1, 4)], 40).assign(f=2.0, w=lambda d: 1.0 + d["set"] % 2, c=lambda d: d["set"] // 2)
    for row, name in enumerate(["x", "case", "set", "o", "f", "w", "c"]):
        data[name] = data[name].mask(data.index == row)
    fits = [
        ConditionalLogit.from_formula(PAIRED, frame, offset="o", freq_weights="f", set_weights="w").fit(
            cov_type="cluster", cluster="c"
        )
        for frame in (data, data.dropna())
    ]
    close(fits[0].bse, fits[1].bse, 1e-12)
    assert fits[0].exclusions.loc["missing", "rows"] == 7


def test_missing_labels_never_make_a_set():
    data = pairs().assign(set=lambda d: d["set"].map("p{}".format).mask(d["set"] == 1).mask(d["set"] == 2, "  "))
    close(ratio(clogit(PAIRED, data)), 2)


def test_sets_lost_whole_are_counted():
    data = pairs().assign(x=lambda d: d["x"].mask(d.index.isin([0, 1, 3])))
    assert clogit(PAIRED, data).exclusions.to_dict("list") == {"rows": [3, 0, 1], "sets": [1, 0, 1]}


@pytest.mark.parametrize(
    "relabel",
    [
        lambda s: s + 2**60,
        lambda s: s * 10**12,
        lambda s: s / 7,
        lambda s: [f"{' ' * (i % 2)}p{v}" for i, v in enumerate(s)],
        lambda s: [v if i % 2 else str(v) for i, v in enumerate(s)],
        lambda s: pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(s, "D"),
        lambda s: pd.Categorical(s, range(50)),
        lambda s: [(v, "a") for v in s],
    ],
)
def test_any_set_labels_in_any_order(relabel):
    data = pairs().assign(set=lambda d: relabel(d["set"])).sample(frac=1, random_state=1)
    fit = clogit(PAIRED, data)
    close([ratio(fit), fit.n_sets, len(fit.get_influence().set_frame())], [3, 10, 10])


def test_labels_are_stripped_and_blanks_are_missing():
    data = pairs().assign(x=lambda d: [" " * (i % 3) + "ab"[v] for i, v in enumerate(d["x"])])
    assert list(clogit(PAIRED, data).params.index) == ["x[T.b]"]
    data.loc[2, "x"] = "  "
    close(ratio(clogit(PAIRED, data)), 2.5)


def test_unused_categories_and_levels_of_dropped_sets_make_no_column():
    data = pd.concat([pairs(), pd.DataFrame({"set": [99], "case": [0], "x": [-1]})])
    close(clogit(PAIRED, data.assign(x=pd.Categorical(data["x"], [-2, -1, 0, 1, 2]))).params, [np.log(3)])


def test_labels_that_differ_in_letter_case_are_kept_apart_with_a_warning():
    data = matched(1, MIXED, 10).replace({"g": {"a": "Aa", "b": "AA", "c": "aa"}})
    with pytest.warns(DataWarning, match="'AA', 'Aa', 'aa'"):
        fit = clogit("case ~ g + strata(set)", data)
    assert len(fit.params) == 2
    assert "letter case" in str(fit.summary())


@pytest.mark.parametrize(
    "values",
    [
        [f"{v},5" for v in range(40)],
        ["."] + [str(v) for v in range(39)],
        ["<5"] * 25 + [str(v) for v in range(15)],
        ["0", "1"] * 19 + [".", "."],
        [*range(39), "n/a"],
        [f"{v} kg" for v in range(40)],
        [f"1 {v:03d}" for v in range(40)],
    ],
)
def test_numbers_read_as_text_do_not_become_a_factor(values):
    with pytest.raises(DataError, match=r"'dose' is text.*C\(dose\)"):
        clogit("case ~ dose + strata(set)", pairs(2, 12, 4, 2).assign(dose=values))


def test_numerals_inside_c_and_named_bands_are_factors():
    data = matched(1, MIXED, 10)
    assert len(clogit("case ~ C(g) + strata(set)", data.replace({"g": {"a": "1", "b": "2", "c": "3"}})).params) == 2
    assert len(clogit("case ~ g + strata(set)", data.replace({"g": {"a": "<5", "b": "5-9", "c": ">9"}})).params) == 2


def test_a_file_read_with_the_wrong_separator_is_explained(la):
    misread = pd.read_csv(io.StringIO(la.to_csv(sep=";", index=False)))
    with pytest.raises(CclogitError, match="no column 'case'"):
        clogit("case ~ estrogen + strata(set)", misread)


@pytest.mark.parametrize(
    ("formula", "change", "words"),
    [
        (PAIRED, {"x": [np.inf] + [0] * 19}, "'x' is inf"),
        ("case ~ I(x > 0) + strata(set)", {"x": [np.inf] + [0] * 19}, "'x' is inf"),
        ("case ~ log(x) + strata(set)", {}, r"log\(x\) is -inf"),
        ("case ~ sqrt(x - 1) + strata(set)", {}, "is nan"),
        ("case ~ x + offset(log(x)) + strata(set)", {}, "-inf"),
        ("case ~ I(t * 2) + strata(set)", {"t": "a"}, "numeric"),
        (PAIRED, {"x": np.arange(20) * 1e200}, "unit"),
        (PAIRED, {"x": pd.date_range("2020", periods=20)}, "dates"),
        (PAIRED, {"case": 0}, "no cases"),
        (PAIRED, {"case": 1}, "no controls"),
        (PAIRED, {"case": np.arange(20) % 3}, "3 values"),
        (PAIRED, {"x": np.nan}, "No rows are left.*'x'"),
        (PAIRED, {"set": range(20)}, "No set has both"),
        ("cbind(case, n) ~ x + strata(set)", {"n": -1}, "-1"),
        ("cbind(case, n) ~ x + strata(set)", {"n": 1.5}, "1.5"),
    ],
)
def test_unusable_data_are_explained(formula, change, words):
    with pytest.raises(DataError, match=words):
        clogit(formula, pairs().assign(**change))


def test_an_empty_frame_and_a_repeated_column_are_explained():
    with pytest.raises(DataError, match="empty"):
        clogit(PAIRED, pairs().iloc[:0])
    with pytest.raises(DataError, match="2 columns named 'x'"):
        clogit(PAIRED, pd.concat([pairs(), pairs()[["x"]]], axis=1))


@pytest.mark.filterwarnings("ignore:set_weights are not whole")
def test_weights():
    data = pairs().assign(w=lambda d: np.where(d["set"].isin([7, 8]), 2, 1))
    close(ratio(clogit(PAIRED, data, set_weights="w")), 1.5)
    close(ratio(clogit(PAIRED, data, set_weights=data["w"][::-1] * 1e-9)), 1.5)
    with pytest.raises(DataError, match=r"'w' must be constant in a set.*2.0 and 1.0"):
        clogit(PAIRED, data.assign(w=1 + data["case"]), set_weights="w")
    with pytest.raises(DataError, match="index does not match"):
        clogit(PAIRED, data, set_weights=data["w"].iloc[:5])
    with pytest.raises(DataError, match="20 rows"):
        clogit(PAIRED, data, freq_weights=[1, 2])
    without = clogit(PAIRED, data, set_weights=(data["set"] != 7) * 1)
    close([ratio(without), without.n_sets], [6, 9])
    assert "2 rows with a count or weight of 0" in str(without.summary())


def test_frequency_weights_count_subjects():
    data = pd.DataFrame({"case": [1, 1, 0, 0], "x": [1, 0, 1, 0], "n": [90, 84, 165, 307]})
    fit = logit("case ~ x", data, freq_weights="n")
    close([ratio(fit), fit.bse["x"] ** 2, fit.nobs], [90 * 307 / (84 * 165), 1 / 90 + 1 / 84 + 1 / 165 + 1 / 307, 646])


def test_subset(la):
    expected = clogit("case ~ gall + strata(set)", la.query("member <= 1"))
    for subset in (la["member"] <= 1, (la["member"] <= 1).to_numpy(), "keep"):
        fit = clogit("case ~ gall + strata(set)", la.assign(keep=la["member"] <= 1), subset=subset)
        close(fit.params, expected.params, 1e-12)
        assert fit.predict().notna().equals(la["member"] <= 1)
    with pytest.raises(DataError, match="True or False"):
        clogit("case ~ gall + strata(set)", la, subset=la["member"])


def test_the_users_data_are_never_changed_and_later_changes_do_not_reach_the_fit():
    data = matched(1, MIXED, 10).assign(g=lambda d: d["g"] + " ")
    before = data.copy(deep=True)
    fit = clogit("case ~ center(x) + g + strata(set)", data)
    effect = fit.effect("x", [1], reference=0)
    pd.testing.assert_frame_equal(data, before)
    data.loc[:, "x"] = 0.0
    pd.testing.assert_frame_equal(fit.effect("x", [1], reference=0), effect)


def test_terms_without_information_are_omitted_with_one_warning():
    data = pairs().assign(age=lambda d: 40.1 + d["set"], z=lambda d: d["x"] / 10 + d["set"], sex="f")
    with pytest.warns(OmittedTermWarning) as caught:
        fit = clogit("case ~ age + x + z + sex + strata(set)", data)
    assert len(caught) == 1
    assert caught[0].filename.endswith("helpers.py")
    assert fit.omitted["age"] == "constant within sets"
    assert fit.omitted["z"] == "collinear within sets with x"
    assert set(fit.omitted) == {"age", "z", "sex"}
    close(fit.params, [np.log(3)])
    assert fit.model.exog_names == ["x"]
    close(fit.model.loglike(fit.params), fit.llf)


def test_the_last_term_as_written_goes():
    with quiet():
        assert list(clogit("case ~ x + C(z) + strata(set)", pairs().assign(z=lambda d: d["x"])).omitted) == [
            "C(z)[T.1]"
        ]


def test_variation_in_the_last_digit_is_no_information():
    data = pairs().assign(age=lambda d: np.where(d.index % 4 == 0, 0.1 + 0.2, 0.3))
    with pytest.warns(OmittedTermWarning, match="age"):
        clogit("case ~ x + age + strata(set)", data)


def test_with_no_term_left_there_is_no_fit():
    with pytest.raises(DataError, match=r"x \(constant within sets\)"):
        clogit(PAIRED, pairs(2, 0, 0, 2))
    with pytest.raises(DataError, match="no term"):
        clogit("case ~ strata(set)", pairs())
    with pytest.raises(DataError, match="constant"):
        logit("case ~ x", pairs().assign(x=3))
    close(logit("cbind(cases, controls) ~ 1", records((1, 2, 3, 4))).params, [np.log(3 / 7)])


@pytest.mark.parametrize(
    ("term", "values"),
    [("I(t == 1)", ["0", "1", "."]), ("I(t == '1')", ["0", "1", "."]), ("I(t > '10')", ["9", "10", "11"])],
)
def test_numbers_read_as_text_are_refused_in_comparisons(term, values):
    with pytest.raises(DataError, match="text"):
        clogit(f"case ~ {term} + strata(set)", pairs().assign(t=np.resize(values, 20)))


def test_a_statistic_of_frequency_records_warns():
    with pytest.warns(DataWarning, match="over the records"):
        logit("cbind(cases, controls) ~ I(x / x.std())", records((9, 8, 16, 30)))
