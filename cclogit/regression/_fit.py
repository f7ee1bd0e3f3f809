"""One fit: its sample, options and estimate, and the figures that follow directly from them."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from cclogit._cached import cached
from cclogit._errors import CclogitError, CclogitWarning, warn
from cclogit._hypothesis import chi_squared, normal_pvalue
from cclogit._likelihood._study import Study
from cclogit._options import check_choice, critical_z
from cclogit._sample._sample import Sample
from cclogit._types import Floats
from cclogit.regression._estimate import Estimate
from cclogit.regression._problem import Problem
from cclogit.regression._restricted import Profile, Restriction

CovType = Literal["nonrobust", "robust", "cluster"]
Penalty = Literal["firth"]
IntervalMethod = Literal["wald", "profile"]


@dataclass(frozen=True)
class Sandwich:
    """A `root` (p, k) of a robust covariance, from `n_units` independent sets, subjects or clusters."""

    root: Floats
    n_units: int
    cluster: Hashable = None


@dataclass(frozen=True)
class Fit:
    """Vectors of length p run over all design columns; `params` and what follows it, over those kept."""

    sample: Sample
    problem: Problem
    estimate: Estimate
    firth: bool = False
    sandwich: Sandwich | None = None
    _profile_limits: dict[tuple[int, float], tuple[float, float]] = field(default_factory=dict, init=False)

    @property
    def kept(self) -> list[int]:
        return self.problem.kept

    @property
    def names(self) -> list[str]:
        return [self.sample.design.names[column] for column in self.kept]

    @property
    def slopes(self) -> list[int]:
        return [column for column in self.kept if column != self.sample.design.intercept]

    @property
    def n_parameters(self) -> int:
        """The coefficients, and any intercepts of strata."""
        eliminated = not self.problem.conditional and self.sample.selection.sets is not None
        return len(self.kept) + eliminated * self.sample.census.n_sets

    def rows(self, purpose: str) -> Study:
        """The rows of the study, which a fit to a Dask frame does not hold."""
        if self.problem.study is None:
            raise CclogitError(
                f"{purpose} needs the rows, and those of a Dask frame stay on the workers. "
                "Fit to data.compute(), or to a sample of the sets, for this."
            )
        return self.problem.study

    @cached
    def limit(self) -> Problem:
        """The problem whose maximum the estimate is."""
        divergence = self.estimate.divergence
        return self.problem if divergence is None else self.problem.limit(divergence.undecided)

    @cached
    def point(self) -> Floats:
        return self.limit.point(self.estimate.coefficients[self.limit.kept])

    @cached
    def expected(self) -> Floats:
        """The fitted number of cases in each row."""
        fitted = self.limit.objective(self.firth).expected(self.point)
        if self.estimate.divergence is None:
            return fitted
        expected = self.sample.selection.cases.copy()
        expected[self.estimate.divergence.undecided] = fitted
        return expected

    @property
    def root(self) -> Floats:
        """A root of the covariance that Wald figures use."""
        return self.estimate.root if self.sandwich is None else self.sandwich.root

    @cached
    def params(self) -> Floats:
        divergence = self.estimate.divergence
        return (self.estimate.coefficients + (0 if divergence is None else divergence.ends))[self.kept]

    @cached
    def cov_params(self) -> Floats:
        finite, root = np.isfinite(self.params), self.root[self.kept]
        with np.errstate(over="ignore", invalid="ignore"):  # only where the fit has not converged, and says so
            return np.where(np.outer(finite, finite), root @ root.T, np.nan)

    @cached
    def bse(self) -> Floats:
        return np.sqrt(np.diag(self.cov_params))

    @property
    def z(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):  # a sandwich can be 0
            return self.params / self.bse

    @cached
    def llf(self) -> float:
        """Without the penalty, whose size depends on the units."""
        return self.problem.likelihood.evaluate(self.point).loglike if self.firth else self.estimate.loglike

    @cached
    def llnull(self) -> float:
        return self.restriction(self.slopes, firth=False).at_zero().evaluation.loglike

    def restriction(self, fixed: list[int], *, firth: bool) -> Restriction:
        # A penalised fit never looked for separation, so an unpenalised restriction of it must.
        may_separate = not firth and (self.firth or self.estimate.divergence is not None)
        return Restriction(self.problem, fixed, firth=firth, may_separate=may_separate, near=self.estimate)

    def likelihood_ratio(self, fixed: list[int]) -> float:
        restricted = self.restriction(fixed, firth=self.firth).at_zero()
        return 2 * (self.estimate.loglike - restricted.evaluation.loglike)

    def method(self, method: IntervalMethod | None) -> IntervalMethod:
        """The kind of interval to give. Warns where it sets aside the robust errors that were asked for."""
        check_choice("method", method, IntervalMethod, optional=True)
        if method == "profile" and self.sandwich is not None:
            warn(
                "Profile limits assume the model and do not use the robust errors. For robust limits, use 'wald'.",
                CclogitWarning,
            )
        return method or ("profile" if self.firth and self.sandwich is None else "wald")

    def pvalues(self, method: IntervalMethod) -> Floats:
        """The p-values that agree with this kind of interval."""
        return normal_pvalue(self.z) if method == "wald" else self._ratio_pvalues

    @cached
    def _ratio_pvalues(self) -> Floats:
        return np.array([chi_squared("", "", self.likelihood_ratio([column]), 1).pvalue for column in self.kept])

    def profile(self, column: int) -> Profile:
        return Profile.of(self.problem, self.limit, self.estimate, column, self.firth)

    def profile_limits(self, column: int, alpha: float) -> tuple[float, float]:
        if not self.estimate.converged:
            return np.nan, np.nan
        if (column, alpha) not in self._profile_limits:
            self._profile_limits[column, alpha] = self.profile(column).limits(critical_z(alpha))
        return self._profile_limits[column, alpha]

    def limits(self, alpha: float, method: IntervalMethod) -> Floats:
        z = critical_z(alpha)
        if method == "wald":
            return self.params[:, None] + np.outer(self.bse, [-z, z])
        return np.array([self.profile_limits(column, alpha) for column in self.kept]).reshape(-1, 2)

    def limits_to_show(self, alpha: float) -> Floats:
        """The default limits, with profile limits where an estimate is not finite."""
        limits = self.limits(alpha, self.method(None))
        for place in np.flatnonzero(~np.isfinite(self.params)):
            limits[place] = self.profile_limits(self.kept[place], alpha)
        return limits

    def contrasts(self, matrix: Floats) -> tuple[Floats, Floats]:
        """The values (m,) of contrasts (m, p) and a root of their covariance; not finite if separation moves them."""
        root = self.root if self.root.shape[1] else np.zeros((len(self.root), 1))
        values, root = matrix @ self.estimate.coefficients, matrix @ root
        divergence = self.estimate.divergence
        if divergence is not None:
            moved = is_moved(matrix, divergence.null)
            one_way = is_moved(matrix, divergence.direction[None])
            if len(divergence.null) > 1:  # then the sign is sure only where all the coefficients push one way
                with np.errstate(invalid="ignore"):
                    one_way &= np.isinf(np.where(matrix != 0, matrix * divergence.ends, 0).sum(axis=1))
            values[moved] = np.where(one_way, np.copysign(np.inf, matrix @ divergence.direction), np.nan)[moved]
            root[moved] = np.nan
        return values, root


def is_moved(matrix: Floats, changes: Floats) -> np.ndarray:
    """Which contrasts (m, p) are altered by any of these changes (k, p) of the coefficients."""
    return (np.abs(matrix @ changes.T) > 1e-7 * np.abs(matrix) @ np.abs(changes.T)).any(axis=1)
