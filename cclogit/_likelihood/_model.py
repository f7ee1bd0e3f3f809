"""A likelihood as a sum over blocks, and the choice of kernel for each set."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cclogit._cached import cached
from cclogit._likelihood._batches import Block
from cclogit._likelihood._fourier import FourierBlock
from cclogit._likelihood._logistic import InterceptsBlock, plain_blocks
from cclogit._likelihood._one_case import one_case_blocks
from cclogit._likelihood._study import Study
from cclogit._types import Evaluation, Floats

_MANY_ROWS = 50_000


@dataclass(frozen=True)
class Likelihood:
    """A log-likelihood in working coordinates g. The study's coefficients are ``to_params @ g``.

    Attributes
    ----------
    start : (r,) the null point: no slopes, and the intercept of the crude odds
    to_params : (p, r)
    """

    blocks: Sequence[Any]
    start: Floats
    to_params: Floats
    n_rows: int
    has_offset: bool

    @cached
    def null(self) -> Evaluation:
        """The evaluation at `start` with offsets left out, whose information is the yardstick for rank and steps."""
        return self.add(block.evaluate(None) for block in self.blocks)

    def evaluate(self, point: Floats) -> Evaluation:
        if not self.has_offset and np.array_equal(point, self.start):
            return self.null
        return self.add(block.evaluate(point) for block in self.blocks)

    def add(self, parts: Iterable[Evaluation]) -> Evaluation:
        size = len(self.start)
        loglike, score, information = 0.0, np.zeros(size), np.zeros((size, size))
        for part in parts:
            loglike += part.loglike
            score += part.score
            information += part.information
        return Evaluation(float(loglike), score, information)

    def penalty_gradient(self, point: Floats, inverse: Floats) -> Floats:
        """The gradient of log|I| / 2, given the inverse of the whole information."""
        return sum((block.penalty_gradient(point, inverse) for block in self.blocks), np.zeros(len(point)))

    def expected(self, point: Floats) -> Floats:
        """The expected number of cases in each row."""
        expected = np.zeros(self.n_rows)
        for block in self.blocks:
            block.add_expected(point, expected)
        return expected

    def transformed(self, matrix: Floats) -> "Likelihood":
        """The likelihood of h, where g = matrix @ h."""
        blocks = [block.transformed(matrix) for block in self.blocks]
        start = np.linalg.lstsq(matrix, self.start, rcond=0)[0] if self.start.any() else np.zeros(matrix.shape[1])
        return Likelihood(blocks, start, self.to_params @ matrix, self.n_rows, self.has_offset)


def conditional_likelihood(study: Study) -> Likelihood:
    assert study.sets is not None
    one_case = np.bincount(study.sets, study.cases) == 1
    blocks: list[Block] = []
    if one_case.any():
        blocks += one_case_blocks(study, one_case, turned=False)
    if not one_case.all():
        one_control = (np.bincount(study.sets, study.controls) == 1) & ~one_case
        if one_control.any():
            blocks += one_case_blocks(study, one_control, turned=True)
        blocks += FourierBlock.blocks(study, np.flatnonzero(~(one_case | one_control)[study.sets]))
    return _without_intercept(study, blocks)


def unconditional_likelihood(study: Study) -> Likelihood:
    if study.sets is not None:
        return _without_intercept(study, InterceptsBlock.blocks(study, np.arange(len(study.sets))))
    size = study.exog.shape[1]
    if study.intercept is None or not len(study.exog):
        return _without_intercept(study, plain_blocks(study, np.zeros(size), 0.0))
    # Centring keeps a large origin, such as a calendar year, out of the information.
    subjects = study.cases + study.controls
    origin = subjects @ study.exog / subjects.sum()
    origin[study.intercept] = 0
    if len(subjects) > _MANY_ROWS and (np.abs(origin) <= 4 * study.exog[:: len(subjects) // 1000].std(axis=0)).all():
        origin[:] = 0  # every origin is modest, which spares a copy of the design
    to_params, start = np.eye(size), np.zeros(size)
    to_params[study.intercept] -= origin
    start[study.intercept] = null = np.log(study.cases.sum() / study.controls.sum())
    return Likelihood(plain_blocks(study, origin, null), start, to_params, len(study.exog), study.offset is not None)


def _without_intercept(study: Study, blocks: Sequence[Block]) -> Likelihood:
    size = study.exog.shape[1]
    return Likelihood(blocks, np.zeros(size), np.eye(size), len(study.exog), study.offset is not None)
