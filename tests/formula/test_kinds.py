"""Each operator takes the kinds that it says, and a missing value or a NaN is never False."""

import datetime

import numpy as np
import pandas as pd
import pytest

from cclogit import CclogitError, ConditionalLogit, DataError, DataWarning, FormulaError, LimitError, UnconditionalLogit
from tests.helpers import close, quiet, sample_of

DAYS = pd.Series(pd.date_range("2023-03-24", periods=6))
FRAME = pd.DataFrame(
    {
        "case": [1, 0] * 3,
        "n": [0, 1, 2, 2, 1, 0],
        "u": [0, 1, 0, 2, 0, 3],
        "digits": list("012210"),
        "smoke": ["yes", "no"] * 3,
        "flag": [True, False] * 3,
        "band": pd.Categorical(list("lmhhml"), list("lmh"), ordered=True),
        "naive": DAYS,
        "zoned": DAYS.dt.tz_localize("Europe/London"),
        "day": DAYS.dt.date,
        "wait": DAYS - DAYS[0],
        "id": [10**17 + i for i in range(6)],
        "short": np.array([0, 0.1, 0.2, 0.2, 0.1, 0], np.float32),
        "no": 0.0,
        "n\u00ba": range(6),
        "\u00b5g": range(6),
    }
)


def column(term, data=FRAME):
    return sample_of(UnconditionalLogit.from_formula(f"case ~ {term}", data)).exog[:, -1].tolist()


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        *[
            (f"I({test})", "001100")
            for test in ("n == '2'", "digits == 2", "digits == '2'", "factor(n) == '2'", "band > 'm'")
        ],
        *[
            (term, "001100")
            for term in ("n.isin(['2'])", "digits.isin([2])", "np.isin(digits, [2])", "n.eq('2')", "I(n in [2])")
        ],
        *[(f"I({name} == '2023-03-27')", "000100") for name in ("naive", "zoned", "day")],
        *[(f"I({name} %in% c('2023-03-27'))", "000100") for name in ("naive", "zoned", "day")],
        ("I(zoned == '2023-03-26T23:00Z')", "000100"),
        ("I(day >= as.Date('2023-03-27'))", "000111"),
        ("I(wait > '2 days')", "000111"),
        ("I(id == 100000000000000003)", "000100"),
        ("I(id %% 2)", "010101"),
        ("I(0 < n < 2)", "010010"),
        *[
            (term, "001100")
            for term in ("I(short > 0.1)", "I(short == 0.2)", "short.isin([0.2])", "cut(short, c(-1, 0.1, 1))")
        ],
        ("factor(0.1 * n + 0.1 * (3 - n) * (u > 0) + 0.1 * (n == 2 & u == 0))", "011101"),
        ("I(n > 0 & u / n > 0.5)", "010100"),
        ("np.where(n > 0, u / n > 0.5, 0)", "010100"),
        ("(n + u > 2)", "000101"),
        ("as.numeric(naive - as.Date('2023-03-24'))", "012345"),
        ("I(n\u00ba)", "012345"),
        ("I(\u00b5g)", "012345"),
        ("I(\u03bcg)", "012345"),
        ("n.map(lambda v, p=2: v^p if v > 1 else 0)", "004400"),
        ("I(sum(v for v in [n, u]))", "022413"),
        ("np.array([a * b for a, b in zip(n, u)])", "010400"),
        ("smoke.map({'yes': 1, 'no': 2})", "121212"),
        ("I(smoke.str[:1] == f'{\"y\"}')", "101010"),
    ],
)
def test_kinds_that_may_meet(term, expected):
    assert column(term) == [int(digit) for digit in expected]


@pytest.mark.parametrize(
    ("term", "words"),
    [
        *[
            (f"I({test})", "'smoke'.*== 'yes'")
            for test in ("smoke & n", "flag | smoke", "!smoke", "ifelse(smoke, 1, 0)")
        ],
        *[
            (term, "spells no number")
            for term in ("I(smoke == 1)", "smoke.isin([1])", "I(n %in% c('a'))", "smoke.eq(1)")
        ],
        *[
            (f"I({test})", "cannot be compared")
            for test in ("n > '1'", "flag == 'yes'", "naive > 3", "wait > 3", "wait > '3'")
        ],
        ("I(zoned > naive)", "time zone"),
        ("I(naive == '2023-03')", "year, month and day"),
        ("I(naive > '01/04/2023')", "ISO"),
        ("I(factor(smoke) > 'no')", "no order"),
        ("I(naive + 3 > naive)", "as.numeric"),
        ("as.numeric(smoke)", r"as.numeric\(factor"),
        ("ifelse(flag, band, 'x')", "as.character"),
        *[(term, "nan in 1 of") for term in ("I(u / n > 0.5)", "I(!(u / n))", "(u / n).gt(1)", "np.greater(u / n, 1)")],
        *[
            (term, "nan in 1 of")
            for term in ("np.where(u / n > 1, 1, 0)", "I(u / n > 1).astype(int)", "I((u / n) %in% 1)")
        ],
        *[(term, "nan in 1 of") for term in ("np.sqrt(u / n).between(0, 1)", "np.digitize(u / n, [1])")],
        *[(term, "== 'yes'") for term in ("np.logical_and(smoke, n)", "np.where(smoke, 1, 0)")],
        ("I(u %/% n)", "nan"),
        *[(name, "dates") for name in ("day", "zoned", "wait", "naive.dt.time", "naive.dt.to_period('D')")],
    ],
)
def test_kinds_that_may_not(term, words):
    with pytest.raises(DataError, match=words):
        column(term)


def test_dates_of_any_type_are_no_covariate():
    many = pd.date_range("2020", periods=30)
    data = pd.DataFrame({"case": [1, 0] * 15})
    for values in (
        many.date,
        many.astype(str),
        pd.array(many.date, "date32[pyarrow]"),
        [datetime.timedelta(i) for i in range(30)],
    ):
        with pytest.raises(DataError, match="dates"):
            column("t", data.assign(t=pd.Series(values, dtype=getattr(values, "dtype", object))))
    with pytest.warns(DataWarning, match="dates as text"):
        column("t", data.assign(t=["2020-01-01", "2020-01-02", "2020-01-03"] * 10))


def test_a_name_is_never_read_as_a_column_that_only_resembles_it():
    with pytest.raises(FormulaError, match="no column"):
        column("I(n\u00ba)", FRAME.drop(columns="n\u00ba"))


@pytest.mark.parametrize(
    "term", ["C(n, levels=six)", "factor(n, six)", "I(n %in% six[:1])", "n.isin(six)", "I(n %in% six)", "cut(n, six)"]
)
def test_a_list_as_long_as_the_frame_is_a_column_only_where_rows_belong(term):
    six = [2, 1, 0, -1, 8, 9]
    with quiet():
        given = sample_of(UnconditionalLogit.from_formula(f"case ~ {term}", FRAME)).exog
        close(given, sample_of(UnconditionalLogit.from_formula(f"case ~ {term.replace('six', str(six))}", FRAME)).exog)
    assert sample_of(UnconditionalLogit.from_formula("case ~ I(six * 2)", FRAME)).exog[:, 1].tolist() == [
        4,
        2,
        0,
        -2,
        16,
        18,
    ]


@pytest.fixture(scope="module")
def wide():
    values = np.random.default_rng(0).normal(size=(20, 5200))
    return pd.DataFrame(values).add_prefix("v").assign(case=[1, 0] * 10, set=np.arange(20) // 2)


def names(count, joint, pattern="v{}"):
    return joint.join(map(pattern.format, range(count)))


def test_long_formulas_within_the_limits_are_read(wide):
    assert (
        sample_of(ConditionalLogit.from_formula(f"case ~ {names(5000, '+')} + strata(set)", wide)).exog.shape[1] == 5000
    )
    close(column(f"I({names(2000, ' + ')})", wide), wide.iloc[:, :2000].sum(axis=1))
    close(column("I(" + "(1 * " * 99 + "v0" + ")" * 100, wide), wide["v0"])


TOO_LARGE = {
    "sum": names(5200, "+"),
    "product": names(22, "*"),
    "power": f"({names(30, '+')})^5",
    "factors": names(22, ":", "I(v{} > 0)"),
    "dot": ".^2",
    "spline": "bs(v0, df=20000)",
    "computed": "cr(v0, df=2 * 10^4)",
    "splines": names(3, "+", "bs(v{}, df=4000)"),
    "cut": "cut(v0, 1e9)",
    "range": "I(v0 %in% 1:1e9)",
    "brackets": "(" * 101 + "v0" + ")" * 101,
    "signs": "I(" + "-" * 5000 + "v0)",
    "length": "v0 + " * 60_000 + "v0",
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_formulas_past_the_limits_are_refused_in_few_words(wide, name):
    with pytest.raises(LimitError) as caught:
        column(TOO_LARGE[name], wide)
    assert isinstance(caught.value, CclogitError) and len(str(caught.value)) < 500


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("padded.map({'yes ': 2, 'no': 1})", [2, 1] * 3),
        ("I(1 * (padded.replace('yes ', 'y') == 'y'))", [1, 0] * 3),
        ("n.replace('2', 5)", [0, 1, 5, 5, 1, 0]),
        ("digits.map({0: 4, 1: 5, 2: 6})", [4, 5, 6, 6, 5, 4]),
        ("I(1 * np.equal(n, '2'))", [0, 0, 1, 1, 0, 0]),
    ],
)
def test_a_recoding_finds_its_keys_as_a_comparison_would(term, expected):
    model = UnconditionalLogit.from_formula(f"case ~ 0 + {term}", FRAME.assign(padded=["yes ", "no"] * 3))
    close(sample_of(model).exog, expected)


def test_text_is_no_truth_value_by_conversion_either():
    with pytest.raises(DataError, match="all text True"):
        UnconditionalLogit.from_formula("case ~ I(smoke.astype(bool) & flag)", FRAME)


@pytest.mark.parametrize("text", ["Mar 26, 2023", "26MAR2023", "3/26/2023", "26/3/2023"])
def test_a_date_that_can_be_read_in_one_way_only_need_not_be_iso(text):
    close(
        sample_of(UnconditionalLogit.from_formula(f"case ~ 0 + I(1 * (naive > '{text}'))", FRAME)).exog,
        [0] * 3 + [1] * 3,
    )


def test_later_brackets_leave_the_intercept_as_patsy_does():
    with pytest.warns(DataWarning, match="R would take it out"):
        assert UnconditionalLogit.from_formula("case ~ n + (u - 1)", FRAME).exog_names == ["Intercept", "n", "u"]
    assert UnconditionalLogit.from_formula("case ~ (u - 1) + n", FRAME).exog_names == ["u", "n"]
