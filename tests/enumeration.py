"""The conditional likelihood by its definition: a sum over every choice of the cases. Slow and obvious."""

from itertools import combinations

import numpy as np
from scipy.special import logsumexp


def one_set(beta, x, case, offset):
    """The log-likelihood, score, information and each subject's chance of being a case."""
    choices = np.zeros((0, len(case)))
    for chosen in combinations(range(len(case)), int(case.sum())):
        choices = np.vstack([choices, np.isin(range(len(case)), chosen)])
    eta = x @ beta + offset
    total = logsumexp(choices @ eta)
    chance = np.exp(choices @ eta - total)
    sums = choices @ x
    spread = sums - chance @ sums
    return case @ eta - total, case @ x - chance @ sums, (spread.T * chance) @ spread, chance @ choices


class Enumeration:
    """For a frame of subjects with the columns `set` and `case`."""

    def __init__(self, frame, columns, offset=None, weights=None):
        self.sets = [
            (
                part[columns].to_numpy(float),
                part["case"].to_numpy(float),
                np.zeros(len(part)) if offset is None else part[offset].to_numpy(),
            )
            for _, part in frame.groupby("set")
        ]
        self.weights = np.ones(len(self.sets)) if weights is None else frame.groupby("set")[weights].first().to_numpy()

    def by_set(self, beta):
        return [one_set(np.asarray(beta, float), *parts) for parts in self.sets]

    def evaluate(self, beta):
        parts = self.by_set(beta)
        return [sum(weight * part[i] for weight, part in zip(self.weights, parts, strict=True)) for i in range(3)]

    def loglike(self, beta):
        return self.evaluate(beta)[0]

    def penalised(self, beta):
        loglike, _, information = self.evaluate(beta)
        return loglike + np.linalg.slogdet(information)[1] / 2

    def scores(self, beta):
        return np.array([part[1] for part in self.by_set(beta)]) * self.weights[:, None]
