"""Exact logistic regression, as the user sees it."""

from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from cclogit._archive import Saveable
from cclogit._errors import CclogitError, DataWarning, FormulaError, OmittedTermWarning, listing, warn
from cclogit._exact._distribution import Distribution, Statistic
from cclogit._hypothesis import HypothesisTest
from cclogit._inference import Problem, omission, record_problem, restore_problem
from cclogit._measures import Terms, forest_of, notes_on_terms, study_facts, term_columns, wording_of
from cclogit._options import check_between, check_choice, check_flag
from cclogit._report import (
    Labelling,
    Summarised,
    Table,
    confidence,
    exponentiated,
    facts,
    number,
    odds,
    pvalue,
    summary_of,
)
from cclogit._sample import Census, Counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Method = Literal["exact", "mid-p"]


def fit_exact(problem: Problem, terms: Terms) -> "ExactResults":
    problem.rows("fit_exact()")
    problem.sample.request.refuse_cluster("fit_exact()")
    if weights := sorted({"set_weights", "sampling_weights"} & set(problem.sample.request.weights)):
        raise CclogitError(
            f"fit_exact() counts outcomes, so it cannot honour {weights[0]}=. For identical sets, use set_counts=."
        )
    columns, _ = _slopes(problem.estimable(), terms)
    results = ExactResults(problem, {column: Distribution.of(problem, [column]) for column in columns})
    for message, category in results._cautions():
        warn(message, category)
    return results


def _slopes(problem: Problem, terms: Terms) -> tuple[list[int], str]:
    columns, null = term_columns(problem, terms)
    if not columns or problem.design.intercept in columns:
        raise FormulaError("Exact inference is for slopes; the intercept is conditioned away. Name an exposure.")
    return columns, null


class ExactResults(Counted, Summarised, Saveable):
    """The results of ``fit_exact``."""

    _instead = (
        "Each coefficient has its own exact distribution: use conf_int(), pvalues or exact_test(), or else fit()."
    )

    def __init__(self, problem: Problem, distributions: dict[int, Distribution]) -> None:
        self._problem, self._distributions = problem, distributions
        self._names = [problem.design.names[column] for column in distributions]
        self._joint: dict[tuple[int, ...], Distribution] = {(column,): one for column, one in distributions.items()}

    def _record(self) -> dict[str, Any]:
        parts = [[column, one.values, one.logs] for column, one in self._distributions.items()]
        return {"kind": "exact", "problem": record_problem(self._problem), "distributions": parts}

    @classmethod
    def _restore(cls, record: dict[str, Any]) -> "ExactResults":
        parts = {column: Distribution(values, logs) for column, values, logs in record["distributions"]}
        return cls(restore_problem(record["problem"]), parts)

    @property
    def _census(self) -> Census:
        return self._problem.sample.census

    @property
    def params(self) -> pd.Series:
        """The conditional maximum likelihood estimates, except for those in `median_unbiased`."""
        return pd.Series([one.estimate() for one in self._distributions.values()], self._names)

    @property
    def median_unbiased(self) -> list[str]:
        """The coefficients whose statistic is at the edge of its distribution, where the maximum is infinite."""
        return [name for name, one in zip(self._names, self._distributions.values(), strict=True) if one.edge]

    @property
    def pvalues(self) -> pd.Series:
        """Twice the smaller tail."""
        return pd.Series([one.pvalue(False) for one in self._distributions.values()], self._names)

    def conf_int(self, alpha: float = 0.05, *, method: Method = "exact") -> pd.DataFrame:
        """Limits of the coefficients, in columns 0 and 1, at which each tail holds alpha / 2; also "mid-p"."""
        check_between("alpha", alpha, 1e-8, 1)
        check_choice("method", method, Method)
        return pd.DataFrame([one.limits(alpha, method == "mid-p") for one in self._distributions.values()], self._names)

    def odds_ratios(self, alpha: float = 0.05, *, method: Method = "exact") -> pd.DataFrame:
        """``odds_ratio``, ``lower``, ``upper``, and the ``pvalue`` that agrees with those limits."""
        table = exponentiated(self._names, self.params.to_numpy(), self.conf_int(alpha, method=method).to_numpy())
        return table.assign(pvalue=[one.pvalue(method == "mid-p") for one in self._distributions.values()])

    def exact_test(
        self, terms: Terms = None, *, statistic: Statistic = "probability", mid_p: bool = False
    ) -> HypothesisTest:
        """The joint test of some terms; by default, of those that were estimated.

        Parameters
        ----------
        statistic : {"probability", "score"}
            Add up the outcomes that are no likelier than the observed one, or no nearer to the mean.
        mid_p : bool
            Take off half of the observed outcome's probability.
        """
        check_choice("statistic", statistic, Statistic)
        check_flag("mid_p", mid_p)
        everything = terms is None and list(self._distributions) == self._problem.slopes
        columns, null = _slopes(self._problem, self._names if terms is None and not everything else terms)
        if (key := tuple(columns)) not in self._joint:
            self._joint[key] = Distribution.of(self._problem, columns)
        if self._joint[key].is_point:
            warn(_one_point([self._problem.design.names[column] for column in columns]), DataWarning)
        value, chance = self._joint[key].test(statistic, mid_p)
        return HypothesisTest(f"{'Mid-p' if mid_p else 'Exact'} {statistic} test", null, value, None, chance)

    def _cautions(self) -> list[tuple[str, Any]]:
        points = [name for name, one in zip(self._names, self._distributions.values(), strict=True) if one.is_point]
        found = [(omission(self._problem), OmittedTermWarning), (_one_point(points) * bool(points), DataWarning)]
        return [(message, category) for message, category in found if message]

    def summary(self, alpha: float = 0.05, *, method: Method = "exact") -> Any:
        """A statsmodels ``Summary``."""
        problem, level, table = self._problem, confidence(alpha), self.odds_ratios(alpha, method=method)
        rows = [
            [name + " *" * (name in self.median_unbiased), *map(odds, (coef, *limits)), pvalue(p), number(coef)]
            for (name, coef), limits, p in zip(
                self.params.items(), self.conf_int(alpha, method=method).to_numpy(), table["pvalue"], strict=True
            )
        ]
        others = [problem.design.names[column] for column in problem.slopes if column not in self._distributions]
        notes = [
            f"Limits and p-values are {method}: each tail holds {alpha / 2:g}, and p is twice the smaller tail.",
            "Each coefficient is conditional on the statistics of all others and of any intercepts.",
            *[f"In the model but not estimated: {listing(others, 20)}."] * bool(others),
            *["* Median-unbiased estimate: the conditional maximum is 0 or infinite."] * bool(self.median_unbiased),
            *notes_on_terms(problem.sample, problem.kept),
            *(f"Warning: {text}" for text in (*problem.sample.cautions, *(text for text, _ in self._cautions()))),
        ]
        header = ["", "Odds ratio", f"Lower {level}", f"Upper {level}", "p", "Coef."]
        return summary_of(
            [facts("Exact logistic regression", study_facts(problem.sample)), Table("", header, rows)], notes
        )

    def plot(
        self, *, alpha: float = 0.05, method: Method = "exact", labels: Labelling = None, ax: "Axes | None" = None
    ) -> "Axes":
        """A forest plot of the odds ratios."""
        table = self.odds_ratios(alpha, method=method).drop(columns="pvalue").set_axis(list(self._distributions))
        starred = [column for column, one in self._distributions.items() if one.edge]
        return forest_of(wording_of(self._problem, labels), table, alpha, ax, starred=starred)


def _one_point(names: list[str]) -> str:
    return (
        f"No exact estimate or test for {listing(names)}: given the other terms' statistics, only the observed value "
        "is possible. Leave out or coarsen some of those terms, or use fit(penalty='firth')."
    )
