"""The conditional likelihood of sets with a few cases, by tables of the elementary symmetric polynomials.

With j cases among the rows before i, F[j] sums the ways to choose them, M[j] the ways times their sum of x, and B[i][j]
the ways to choose the rest from row i on. The loops run over the rows of a set, and NumPy's across the sets.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cclogit._likelihood._fourier import FourierBlock
from cclogit._types import Evaluation, Floats

_MOST_CASES = 40
_MOST_FOR_INFORMATION = 10
_FEWEST_SETS = 12
_SAFE_EXPONENT = 12.0
"""Within this, no table overflows and no difference loses its digits. Past it, Fourier's kernel takes over."""


@dataclass(frozen=True)
class FewCasesBlock(FourierBlock):
    """Each row is one subject. `x` is a view of memory in which the sets run across."""

    @classmethod
    def suits(cls, block: FourierBlock) -> bool:
        return len(block.n_cases) >= _FEWEST_SETS and block.n_cases.max() <= _MOST_CASES and block.subjects.max() <= 1

    @classmethod
    def of(cls, block: FourierBlock) -> Self:
        """It takes over the block's memory, which spoils that block."""
        across = block.x.swapaxes(1, 2).copy()
        room = block.x.reshape(across.shape)
        room[:] = across
        return cls(**vars(replace(block, x=room.swapaxes(1, 2))))

    @property
    def _fourier(self) -> FourierBlock:
        return FourierBlock(**vars(replace(self, x=np.ascontiguousarray(self.x))))

    def transformed(self, matrix: Floats) -> Self:
        return replace(self, x=np.tensordot(matrix.T, self.x.swapaxes(1, 2), 1).swapaxes(1, 2))

    def evaluate(self, beta: Floats | None) -> Evaluation:
        if beta is not None and self.n_cases.max() <= _MOST_FOR_INFORMATION:
            loglike, score, information = self.stacked(self.x.swapaxes(1, 2)[None], beta[None])
            if np.isfinite(loglike).all():
                return Evaluation(loglike[0], score[0], information[0])
        return self._fourier.evaluate(beta)

    def slope(self, beta: Floats) -> tuple[float, Floats]:
        loglike, score, _ = self.stacked(self.x.swapaxes(1, 2)[None], beta[None], information=False)
        return (loglike[0], score[0]) if np.isfinite(loglike).all() else self._fourier.slope(beta)

    def firth_gradient(self, beta: Floats, inverse: Floats) -> Floats:
        return self._fourier.firth_gradient(beta, inverse)

    def add_expected(self, beta: Floats, expected: Floats) -> None:
        self._fourier.add_expected(beta, expected)

    def stacked(self, x: Floats, beta: Floats, *, information: bool = True) -> tuple[Floats, Floats, Floats]:
        """For designs (E, p, n, S), centred in each set, and coefficients (E, p). Not finite where unsafe."""
        theta, eta, is_safe = self._odds(x, beta)
        behind, weights = self._behind(theta), 1.0 if self.weights is None else self.weights
        chance, others = self._forward(theta, behind, x if information else None)
        loglike = (((eta * self.cases.T).sum(axis=1) - np.log(behind[0, 0])) * weights).sum(axis=-1)
        flat = x.reshape(*x.shape[:2], -1)
        score = (flat @ ((self.cases.T - chance) * weights).reshape(len(x), -1, 1))[..., 0]
        if others is None:
            return np.where(is_safe, loglike, np.nan), score, np.zeros(0)
        own = x * chance[:, None]
        others *= 2
        others += own
        others -= own.sum(axis=2, keepdims=True) * chance[:, None]
        half = flat @ (others if self.weights is None else others * weights).reshape(flat.shape).swapaxes(1, 2)
        return np.where(is_safe, loglike, np.nan), score, (half + half.swapaxes(1, 2)) / 2

    def _odds(self, x: Floats, beta: Floats) -> tuple[Floats, Floats, Floats]:
        """The odds (n, E, S), their logs (E, n, S), and whether each design is safe."""
        eta = (beta[:, None] @ x.reshape(*x.shape[:2], -1)).reshape(len(x), *x.shape[2:])
        if self.offset is not None:
            eta += self.offset.T
        is_safe = np.abs(eta).max(axis=(1, 2)) < _SAFE_EXPONENT
        eta[~is_safe] = 0
        return np.ascontiguousarray((np.exp(eta) * self.subjects.T).swapaxes(0, 1)), eta, is_safe

    def _behind(self, theta: Floats) -> Floats:
        size = int(self.n_cases.max())
        behind = np.empty((len(theta) + 1, size + 1, *theta.shape[1:]))
        behind[-1] = (np.arange(size + 1)[:, None] == self.n_cases)[:, None]
        behind[:, -1] = behind[-1, -1]
        for i in reversed(range(len(theta))):
            here = np.multiply(behind[i + 1, 1:], theta[i], out=behind[i, :-1])
            here += behind[i + 1, :-1]
        return behind

    def _forward(self, theta: Floats, behind: Floats, x: Floats | None = None) -> tuple[Floats, Floats | None]:
        """Each row's chance of being a case (E, n, S); and, given x, that times the mean sum of the cases before it."""
        size, scaled = behind.shape[1] - 1, theta / behind[0, 0]
        ways, chance = np.zeros((size, *theta.shape[1:])), np.empty(theta.shape)
        ways[0] = 1
        others = None if x is None else np.empty(x.shape)
        sums = None if x is None else np.zeros((size, *x[:, :, 0].shape))
        for i, odds in enumerate(theta):
            reach, moved = min(i + 1, size), min(i + 1, size - 1)
            np.einsum("jes,jes->es", ways[:reach], rest := behind[i + 1, 1 : reach + 1], out=chance[i])
            if x is not None and others is not None and sums is not None:
                np.einsum("jeps,jes->eps", sums[:reach], rest * scaled[i], out=others[:, :, i])
                added = x[:, :, i] * ways[:moved, :, None]
                added += sums[:moved]
                added *= odds[:, None]
                sums[1 : moved + 1] += added
            ways[1 : moved + 1] += odds * ways[:moved]
        return (chance * scaled).swapaxes(0, 1), others
