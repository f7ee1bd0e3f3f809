"""Matched pairs with K levels: n_kh, given n_kh + n_hk, is binomial with odds psi_k / psi_h."""

from dataclasses import dataclass

import numpy as np

from cclogit._classical._counts import Tables
from cclogit._errors import ConvergenceWarning, warn
from cclogit._solver import invert, maximise, quadratic_form
from cclogit._types import Evaluation, Floats, Indices


def square_table(tables: Tables) -> Floats:
    """Pairs by the case's level (rows) and the control's (columns)."""
    return (tables.cases.T * tables.repeats) @ tables.controls


def pair_tables(square: Floats) -> Tables:
    case, control = np.nonzero(square)
    levels = np.eye(len(square))
    return Tables(levels[case], levels[control], square[case, control])


@dataclass(frozen=True)
class _Binomials:
    square: Floats

    def evaluate(self, point: Floats) -> Evaluation:
        from scipy.special import expit, log_expit

        counts = self.square * (1 - np.eye(len(point)))
        gaps = np.subtract.outer(point, point)
        surplus, spread = counts * expit(-gaps), (counts + counts.T) * expit(gaps) * expit(-gaps)
        return Evaluation(
            (counts * log_expit(gaps)).sum(), (surplus - surplus.T).sum(axis=1), np.diag(spread.sum(axis=1)) - spread
        )


@dataclass(frozen=True)
class PairFit:
    """The maximum-likelihood log odds ratios.

    Levels that beat each other, directly or through others, form a class, and within a class the odds ratios are
    finite. Between classes they are 0, inf or undefined. `logs` and `covariance` are against one level of each class.
    """

    square: Floats
    beats: np.ndarray
    logs: Floats
    covariance: Floats
    reference: int

    @classmethod
    def of(cls, square: Floats, reference: int) -> "PairFit":
        size = len(square)
        beats = (square > 0) | np.eye(size, dtype=bool)
        for level in range(size):
            beats |= np.outer(beats[:, level], beats[level])
        together = beats & beats.T
        anchors = np.where(together[reference], reference, together.argmax(axis=1))
        basis = np.eye(size)[:, anchors != np.arange(size)]
        binomials = _Binomials(square * together)
        found = maximise(binomials, np.zeros(size), binomials.evaluate(np.zeros(size)).information, basis=basis)
        if not found.converged:
            warn("The odds ratios of the levels did not converge; do not use them.", ConvergenceWarning)
        covariance = basis @ invert(basis.T @ found.evaluation.information @ basis) @ basis.T
        return cls(square, beats, found.point, covariance, reference)

    @property
    def within(self) -> Floats:
        """The pairs whose two levels are in one class."""
        return self.square * (self.beats & self.beats.T)

    @property
    def n_free(self) -> int:
        return int(np.count_nonzero(np.diag(self.covariance)))

    def against_reference(self) -> tuple[Floats, Floats]:
        """Each level's log odds ratio and its variance."""
        above, below = self.beats[:, self.reference], self.beats[self.reference]
        logs = np.select([above & below, above, below], [self.logs, np.inf, -np.inf], np.nan)
        return logs, np.where(above & below, np.diag(self.covariance), np.nan)

    def consistency(self) -> tuple[float, int]:
        """Whether one odds ratio for each level explains all the discordant pairs."""
        counts, ratios = self.within, np.exp(self.logs)
        k, h = np.nonzero(np.triu(counts + counts.T, 1))
        misfit = (counts[k, h] * ratios[h] - counts[h, k] * ratios[k]) ** 2
        return float((misfit / ((counts[k, h] + counts[h, k]) * ratios[k] * ratios[h])).sum()), len(k) - self.n_free

    def homogeneity(self, tables: Tables, groups: Indices) -> tuple[float, int]:
        """The score test that subgroups of pairs share these odds ratios."""
        statistic, df, free = 0.0, -self.n_free, np.diag(self.covariance) > 0
        for group in np.unique(groups):
            square = square_table(tables[groups == group]) * (self.within > 0)
            _, score, information = _Binomials(square).evaluate(self.logs)
            part, rank = quadratic_form(score[free], information[np.ix_(free, free)])
            statistic, df = statistic + part, df + rank
        return statistic, df
