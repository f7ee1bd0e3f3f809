"""A likelihood reduced to the coefficients that the data identify."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cclogit._likelihood._firth import Penalised, penalised
from cclogit._likelihood._model import Likelihood, conditional_likelihood, unconditional_likelihood
from cclogit._likelihood._study import Study
from cclogit._sample._sample import Sample
from cclogit._solver._rank import judge_rank
from cclogit._solver._separation import Cone
from cclogit._types import Floats, Mask

_ROUNDING = 2 * np.finfo(float).eps


@dataclass(frozen=True)
class Problem:
    """What the solver works on.

    Attributes
    ----------
    study : the rows, or None where they stay on a cluster
    order : the columns that were offered, in order of precedence
    kept : those with information of their own; the others have the coefficient 0
    null : for each of the others, a change of the coefficients that changes no fitted value
    rounding : (p,) the information that rounding error in each column could fake
    """

    study: Study | None
    conditional: bool
    likelihood: Likelihood
    order: list[int]
    kept: list[int]
    null: dict[int, Floats]
    rounding: Floats

    @classmethod
    def of(cls, sample: Sample, conditional: bool) -> "Problem":
        study = study_of(sample)
        return cls.identify(study, conditional, sample.design.precedence, rounding_error(sample.magnitudes, study))

    @classmethod
    def identify(
        cls, study: Study | None, conditional: bool, order: list[int], rounding: Floats, made: Likelihood | None = None
    ) -> "Problem":
        """Judge the rank of a study's likelihood, or of one already `made`."""
        if made is None:
            assert study is not None
            made = conditional_likelihood(study) if conditional else unconditional_likelihood(study)
        rank = judge_rank(made.null.information, rounding, order)
        null = {}
        for column, change in rank.null.items():
            moved = made.to_params @ change
            null[column] = np.where(np.abs(moved) > 1e-10 * np.abs(made.to_params) @ np.abs(change), moved, 0.0)
        likelihood = made if rank.transform is None else made.transformed(rank.transform)
        return cls(study, conditional, likelihood, order, rank.kept, null, rounding)

    @property
    def metric(self) -> Floats:
        return self.likelihood.null.information

    def objective(self, firth: bool) -> Likelihood | Penalised:
        return penalised(self.likelihood) if firth else self.likelihood

    def point(self, coefficients: Floats) -> Floats:
        """The working coordinates of the kept coefficients."""
        return np.linalg.solve(self.likelihood.to_params[self.kept], coefficients)

    def cone(self, columns: Sequence[int]) -> Cone:
        """The directions of separation that move only these columns."""
        study = self.study
        assert study is not None
        intercept = columns.index(study.intercept) if study.intercept in columns else None
        return Cone(study.exog[:, columns], study.cases > 0, study.controls > 0, study.sets, intercept)

    def limit(self, undecided: Mask, fixed: Sequence[int] = ()) -> "Problem":
        """The problem that is left when separation has decided the other rows. Free columns take precedence."""
        assert self.study is not None
        study = self.study.only(undecided)
        if study.intercept in fixed:
            study = replace(study, intercept=None)
        free = [column for column in self.order if column in self.kept and column not in fixed]
        return self.identify(study, self.conditional, [*free, *fixed], self.rounding)

    def with_columns(self, exog: Floats) -> "Problem":
        """The same rows with more columns, which come last in precedence."""
        assert self.study is not None
        size = self.study.exog.shape[1]
        study = replace(self.study, exog=np.vstack([self.study.exog.T, exog.T]).T)
        rounding = np.append(self.rounding, rounding_error(np.abs(exog).max(axis=0), study))
        return self.identify(study, self.conditional, [*self.order, *range(size, study.exog.shape[1])], rounding)


def study_of(sample: Sample) -> Study:
    chosen = sample.selection
    return Study(
        sample.exog, chosen.cases, chosen.controls, chosen.sets, sample.offset, chosen.weights, sample.design.intercept
    )


def rounding_error(magnitudes: Floats, study: Study) -> Floats:
    """The information that a column of each magnitude would show if it varied only in its last digit."""
    weight = 1.0 if study.weights is None else study.weights.mean()
    return (_ROUNDING * magnitudes) ** 2 * min(study.cases.sum(), study.controls.sum()) * weight
