"""Identifiers keep every digit, and labels and headers are read as the eye reads them."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute
import pytest

from cclogit import ConditionalLogit, DataError, DataWarning, FormulaError, design, scan
from tests.helpers import MIXED, PAIRED, clogit, close, matched, pairs, ratio

P = pairs()
LONG = [10**17 + label for label in P["set"].tolist()]


def with_null():
    return {"set": [*LONG, None], "case": [*P["case"], 0], "x": [*P["x"], 1]}


def via_csv(frame, before="", **options):
    return pd.read_csv(io.StringIO(before + frame.to_csv(index=False, **options)))


@pytest.mark.parametrize(
    "make",
    [
        lambda: via_csv(P.assign(set=[1000 * 10**17 + label for label in LONG])),
        lambda: P.assign(set=[Decimal(label) for label in LONG]),
        lambda: P.assign(set=[1 + Decimal(label) / 10**20 for label in P["set"]]),
        lambda: P.assign(set=pd.array([2**63 + label for label in LONG], "UInt64")),
        lambda: P.assign(set=pd.Categorical(LONG)),
        lambda: pl.DataFrame(with_null()),
        lambda: pl.DataFrame(with_null(), {"set": pl.Int128, "case": pl.Int8, "x": pl.Int8}),
        lambda: pa.table(with_null()),
    ],
)
@pytest.mark.parametrize("strata", ["set", "factor(set)", "I(set)", "interaction(set, 1)"])
def test_long_identifiers_never_pass_through_floats(make, strata):
    fit = clogit(f"case ~ x + strata({strata})", make())
    close([ratio(fit), fit.n_sets], [3, 10])


@pytest.mark.parametrize(
    "wrap", [list, pl.Series, pa.array, lambda ids: np.ma.masked_equal([one or 0 for one in ids], 0)]
)
def test_nor_do_they_as_an_option(wrap):
    columns = with_null()
    groups = wrap(columns.pop("set"))
    assert clogit("case ~ x", pd.DataFrame(columns), groups=groups).n_sets == 10


def test_nor_in_what_design_returns():
    drawn = design.match_controls(pl.DataFrame(with_null()).rename({"set": "id"}), case="case", seed=1)
    assert set(drawn["id"].dropna()) == set(LONG)
    days = pd.DataFrame({"date": pd.date_range("2023-02-01", periods=20), "monitor": LONG})
    with pytest.warns(DataWarning, match="short"):
        sets = design.case_crossover(pd.DataFrame({"date": ["2023-02-22"]}), days)
    assert sets["monitor"].dropna().tolist() == [LONG[0], LONG[7], LONG[14]]


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ((P["set"] + 123456780).astype("float32"), "16,777,216"),
        (np.array(LONG, float), "may have merged"),
        (P["set"].astype(str).replace({"0": ".", "1": "."}), r"'\.'.*na_values"),
        (P["set"].astype(str).replace({"0": "N/A"}), "'N/A'"),
    ],
)
def test_labels_that_may_join_strangers_are_warned_of(labels, words):
    with pytest.warns(DataWarning, match=words):
        assert "Warning: 'set'" in str(clogit(PAIRED, P.assign(set=labels)).summary())
    with pytest.warns(DataWarning, match=words):
        design.match_controls(P.drop(columns="set").assign(area=labels), case="case", on="area")


@pytest.mark.filterwarnings("ignore:Robust errors")
def test_so_are_those_of_clusters():
    model = ConditionalLogit.from_formula(PAIRED, P.assign(family=P["set"].astype(str).replace({"0": ".", "1": "."})))
    with pytest.warns(DataWarning, match="'family'"):
        model.fit(cov_type="cluster", cluster="family")


def test_two_unicode_spellings_are_one_label_in_the_data_the_formula_and_new_data():
    composed, apart = "expos\u00e9", "expose\u0301"
    data = P.assign(x=np.where(P["x"], [composed, composed, apart, apart] * 5, "aucun"))
    close([ratio(clogit(formula, data)) for formula in (PAIRED, f"case ~ I(x == '{apart}') + strata(set)")], [3, 3])
    close(clogit(PAIRED, data).predict(pd.DataFrame({"x": [apart]}), which="odds_ratio"), 3)


@pytest.mark.parametrize(
    "labels",
    [("ex-smoker", "ex smoker"), ("yes", "yes."), ("A1", "\uff21\uff11"), ("1-5", "1\u20135"), ("ab", "a\u200bb")],
)
def test_labels_that_differ_in_punctuation_or_width_are_warned_of(labels):
    with pytest.warns(DataWarning, match="punctuation"):
        clogit("case ~ g + strata(set)", matched(1, MIXED, 10).replace({"g": dict(zip("ab", labels, strict=True))}))


@pytest.mark.parametrize("labels", [("<5", ">5"), ("+/-", "-/+"), ("1.5 mg", "15 mg"), ("-1 SD", "1 SD"), ("-", "--")])
def test_punctuation_that_means_something_is_not(labels):
    assert (
        len(
            clogit(
                "case ~ g + strata(set)", matched(1, MIXED, 10).replace({"g": dict(zip("ab", labels, strict=True))})
            ).params
        )
        == 2
    )


@pytest.mark.parametrize("ascending", [True, False])
def test_a_polars_categorical_is_sorted_and_an_enum_keeps_its_order(ascending):
    data = pl.from_pandas(P.assign(x=np.where(P["x"], "some", "none")).sort_values("x", ascending=ascending))
    close(
        [ratio(clogit(PAIRED, data.cast({"x": kind}))) for kind in (pl.Categorical, pl.Enum(["some", "none"]))],
        [3, 1 / 3],
    )


def test_stray_spaces_in_a_header_do_no_harm_unless_they_make_it_ambiguous():
    data = P.assign(n=1).rename(columns={"x": " x", "case": "case\u00a0", "set": "\ufeffset", "n": "n "})
    fit = clogit("case ~ I(x * 1)", data, groups="set", freq_weights="n")
    close(
        [
            ratio(fit),
            fit.predict(data, which="odds_ratio").max(),
            *scan("case ~ strata(set)", data, ["x"])["odds_ratio"],
        ],
        [3] * 3,
    )
    assert list(clogit("case ~ . - n + strata(set)", data).params.index) == ["x"]
    with pytest.raises(DataError, match="could mean the columns ' x', 'x '"):
        clogit(PAIRED, data.assign(**{"x ": 0}))


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (via_csv(P, sep=";"), "sep=';'"),
        (via_csv(P, sep="\t"), r"sep='\\t'"),
        (via_csv(P, sep=" "), r"sep=r'\\s\+'"),
        (via_csv(P, "A study,,\n"), "header=1"),
        (via_csv(P, "A study\n"), "header=1"),
        (via_csv(P, "sep=;\n", sep=";"), "header=1, sep=';'"),
        (via_csv(P, header=False), "header=None"),
        (pd.read_csv(io.StringIO(P.to_csv(index=False)), header=None), "header=0"),
        (pd.concat({"study": P}, axis=1), "get_level_values"),
        (P.set_index("case"), "reset_index"),
    ],
)
def test_a_misread_frame_is_told_the_call_that_mends_it(frame, words):
    with pytest.raises(FormulaError, match=words):
        clogit(PAIRED, frame)


def test_a_lazy_frame_is_told_to_collect():
    with pytest.raises(DataError, match=r"collect\(\)"):
        clogit(PAIRED, pl.from_pandas(P).lazy())


@pytest.mark.parametrize("width", [1, 2, 4])
def test_packed_numbers_keep_the_bytes_that_look_like_spaces(width):
    data = pairs(5, 21, 7, 5)
    fit = clogit(PAIRED, data.assign(set=[label.to_bytes(width) for label in data["set"].tolist()]))
    close([ratio(fit), fit.n_sets], [3, 38])


@pytest.mark.parametrize(("usual", "other"), [("S{}", "s{}"), ("A-{}", "A_{}"), ("{}", "{}.0")])
def test_labels_that_look_alike_are_named_where_sets_break(usual, other):
    labels = [(other if row == 0 else usual).format(label) for row, label in enumerate(P["set"])]
    with pytest.warns(DataWarning, match="differ only in"):
        clogit(PAIRED, P.assign(set=labels))
    assert clogit(PAIRED, P.assign(set=np.repeat(list("aAbBcCdDeE"), 2))).n_sets == 10


def test_and_where_they_part_a_large_stratum():
    with pytest.warns(DataWarning, match="'Male', 'male'"):
        clogit(PAIRED, pairs(10, 30, 10, 10).assign(set=np.repeat(["Male", "male", "female"], 40)))


@pytest.mark.parametrize("encode", [lambda ids: pa.array(ids, pa.string_view()), pa.compute.run_end_encode])
def test_arrow_types_that_pandas_cannot_read(encode):
    labels = pd.Series(pd.arrays.ArrowExtensionArray(encode([f"S{label}" for label in P["set"]])))
    close(ratio(clogit(PAIRED, P.assign(set=labels))), 3)
