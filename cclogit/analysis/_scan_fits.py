"""The fits of a scan: many exposures at once where that is safe, and one at a time otherwise."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cclogit._data import clean
from cclogit._errors import CclogitError, CclogitWarning, silenced, warn
from cclogit._hypothesis import chi_squared, normal_pvalue
from cclogit._likelihood._one_case import OneCaseBlock
from cclogit._options import critical_z
from cclogit._sample._sample import Sample, build_sample
from cclogit._types import Floats
from cclogit.analysis._scan_batch import fit_batch
from cclogit.regression._cautions import cautions
from cclogit.regression._estimate import Estimate, estimate
from cclogit.regression._fit import Fit
from cclogit.regression._problem import Problem

Test = Literal["wald", "lr", "score"]
STATUSES = ("ok", "separated", "not estimable", "not converged")

_VALUES_A_BATCH = 2**17
_EXPOSURE = "(exposure)"


@dataclass(frozen=True)
class Base:
    """The model without an exposure, prepared and fitted once."""

    sample: Sample
    problem: Problem
    estimate: Estimate
    firth: bool
    test: Test

    @classmethod
    def of(cls, sample: Sample, conditional: bool, firth: bool, test: Test) -> "Base":
        problem = Problem.of(sample, conditional)
        found = estimate(problem, firth=firth and bool(problem.kept))
        for message, category in cautions(Fit(sample, problem, found, firth)):
            warn(f"In the base model: {message}", category)
        return cls(sample, problem, found, firth, test)

    @property
    def is_regular(self) -> bool:
        return self.estimate.converged and self.estimate.divergence is None

    @property
    def takes_batches(self) -> bool:
        one_case = all(isinstance(block, OneCaseBlock) for block in self.problem.likelihood.blocks)
        return one_case and self.is_regular and not self.firth

    @property
    def masks_gaps(self) -> bool:
        """Whether dropping rows leaves the other rows' terms as they are, and no base fit on those rows is needed."""
        request = self.sample.request
        rowwise = all(part.is_rowwise for part in request.formula.expressions)
        return (
            self.test == "wald"
            and rowwise
            and not self.problem.null
            and not any(map(callable, request.scope.names.values()))
        )


def fit_exposures(base: Base, exposures: Floats) -> Floats:
    """For exposures (E, rows of the data): coef, se, its two limits, pvalue, nobs and the number of the status."""
    figures = np.full((len(exposures), 7), np.nan)
    used = exposures[:, base.sample.selection.rows]
    has_gaps = np.isnan(used.sum(axis=1))
    if base.takes_batches:
        chosen = np.flatnonzero(~has_gaps | base.masks_gaps)
        size = max(1, _VALUES_A_BATCH // (used.shape[1] * (len(base.problem.kept) + 1)))
        for start in range(0, len(chosen), size):
            figures[chosen[start : start + size]] = _together(base, used[chosen[start : start + size]])
    with silenced(CclogitWarning):
        for i in np.flatnonzero(np.isnan(figures[:, 0])):
            figures[i] = (
                _on_own_rows(base, exposures[i]) if has_gaps[i] else _alone(base, base.sample, base.problem, used[i])
            )
    return figures


def _together(base: Base, exposures: Floats) -> Floats:
    from scipy.special import chdtrc

    point = base.problem.point(base.estimate.coefficients[base.problem.kept])
    found = fit_batch(base.problem.likelihood.blocks, point, exposures)
    if base.test == "wald":
        pvalue = normal_pvalue(found.coef / found.se)
    else:
        pvalue = chdtrc(
            1, np.maximum(found.score if base.test == "score" else 2 * (found.loglike - base.estimate.loglike), 0)
        )
    reach = critical_z(0.05) * found.se
    return np.column_stack(
        [found.coef, found.se, found.coef - reach, found.coef + reach, pvalue, found.nobs, 0 * found.nobs]
    )


def _failure(status: str, nobs: int) -> list[float]:
    return [np.nan] * 5 + [nobs, STATUSES.index(status)]


def _on_own_rows(base: Base, exposure: Floats) -> list[float]:
    request = base.sample.request
    source = request.source.forked()
    source.columns[_EXPOSURE] = clean(exposure, _EXPOSURE)
    try:
        sample = build_sample(replace(request, source=source, also=(_EXPOSURE,)))
    except CclogitError:  # too few rows are left for the model
        return _failure("not estimable", 0)
    return _alone(base, sample, Problem.of(sample, base.problem.conditional), exposure[sample.selection.rows])


def _alone(base: Base, sample: Sample, without: Problem, exposure: Floats) -> list[float]:
    column, nobs = len(sample.design.names), sample.census.nobs
    if not 1e-100 < np.abs(exposure).max() < 1e100:
        return _failure("not estimable", nobs)
    problem = without.with_columns(exposure[:, None])
    if column not in problem.kept:
        return _failure("not estimable", nobs)
    warm = base.is_regular and not base.firth and sample.design.names == base.sample.design.names
    found = estimate(
        problem, firth=base.firth, start=np.append(base.estimate.coefficients, 0)[problem.kept] if warm else None
    )
    fit = Fit(sample, problem, found, base.firth)
    coef, se = fit.params[-1], fit.bse[-1]
    if not found.converged or np.isnan(coef):
        return _failure("not estimable" if found.converged else "not converged", nobs)
    if base.test == "wald":
        pvalue = fit.pvalues("wald")[-1]
    elif base.test == "lr":
        pvalue = chi_squared("", "", fit.likelihood_ratio([column]), 1).pvalue
    else:
        pvalue = chi_squared("", "", *fit.restriction([column], firth=False).score_statistic()).pvalue
    limits = fit.profile_limits(column, 0.05) if base.firth and base.test == "lr" else fit.limits(0.05, "wald")[-1]
    return [coef, se, *limits, pvalue, nobs, STATUSES.index("separated" if np.isinf(coef) else "ok")]
