"""From a request and the options of ``fit()`` to a `Fit`."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from cclogit._cached import cached
from cclogit._data import warn_of_identifiers
from cclogit._errors import CclogitError, DataError, DataWarning, FormulaError, silenced
from cclogit._options import numbers_for
from cclogit._sample._request import Request
from cclogit._sample._sample import Sample, build_sample
from cclogit._types import Floats
from cclogit.regression._cautions import describe_omitted, omitted
from cclogit.regression._fit import Fit, Sandwich
from cclogit.regression._problem import Problem
from cclogit.regression._sandwich import sandwich


class Prepared(Protocol):
    """Data ready to be fitted, in memory or on a cluster."""

    @property
    def sample(self) -> Sample: ...

    @property
    def problem(self) -> Problem: ...

    def with_cluster(self, cluster: Any) -> tuple["Prepared", Hashable]:
        """The same data without the rows whose cluster is missing, and the name of the cluster's column."""

    def sandwich(self, fit: Fit, cluster: Hashable) -> Sandwich: ...


@dataclass(frozen=True)
class InMemory:
    sample: Sample
    conditional: bool

    @classmethod
    def of(cls, request: Request, conditional: bool) -> "InMemory":
        return cls(build_sample(request), conditional)

    @cached
    def problem(self) -> Problem:
        return Problem.of(self.sample, self.conditional)

    def with_cluster(self, cluster: Any) -> tuple["InMemory", Hashable]:
        source = self.sample.request.source.forked()
        name = source.adopt(cluster, "cluster")
        old = self.sample.request
        request = replace(old, source=source, formula=old.formula.sparing([name]), also=(*old.also, name))
        column = source.part(name, self.sample.selection.rows)
        warn_of_identifiers(column)
        if source.read(name).missing is None and request.formula is old.formula:
            return replace(self, sample=replace(self.sample, request=request)), name
        with silenced(DataWarning):  # given once already
            return self.of(request, self.conditional), name

    def sandwich(self, fit: Fit, cluster: Hashable) -> Sandwich:
        return sandwich(fit, cluster)


def require_sets(request: Request) -> None:
    if not request.formula.strata:
        raise FormulaError(
            "ConditionalLogit needs the matched sets: add strata(set) to the formula, or pass groups=. "
            "For an unmatched study, use UnconditionalLogit."
        )


def estimable(prepared: Prepared) -> Problem:
    """The problem, unless no term is left in it."""
    sample, problem = prepared.sample, prepared.problem
    intercept = sample.design.intercept
    only_intercept = intercept is not None and all(intercept in term.columns for term in sample.design.terms)
    if only_intercept or set(problem.kept) - {intercept}:
        return problem
    if reasons := omitted(sample, problem):
        raise DataError(
            f"No term is left to estimate: {describe_omitted(reasons)}. An odds ratio needs an exposure that differs "
            "between subjects" + (" of the same set; check strata()." if sample.selection.sets is not None else ".")
        )
    raise DataError("The model has no term to estimate. Add an exposure to the formula.")


def as_coefficients(params: Any, names: list[str], option: str) -> Floats:
    values = numbers_for(params, names)
    if values is None or np.size(list(params) if isinstance(params, Mapping) else params) != len(names):
        raise CclogitError(f"{option} must hold one finite number for each of: {', '.join(names)}.")
    return values
