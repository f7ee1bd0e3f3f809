"""What a penalty must tell the fit. A new penalty is a subclass of `Penalty`, in a file of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cclogit._likelihood._model import Likelihood
from cclogit._types import Evaluation, Floats


class Penalty:
    """A term that is added to a log-likelihood. This class itself is no penalty at all, and is false."""

    name = ""
    """As in "logistic regression with Firth's penalty"."""
    may_have_peaks = False
    """Whether the sum can have several peaks, so that one climb is not enough."""
    is_prior = False
    """Whether it belongs to particular coefficients, so that columns added for a test go without."""
    has_curvature = True
    """Whether `term` gives the curvature. If not, the solver learns it from its steps, and errors go without it."""

    def __bool__(self) -> bool:
        return type(self) is not Penalty

    def term(self, likelihood: Likelihood, point: Floats, information: Floats) -> Evaluation:
        """The value, gradient and negative curvature at a point where the likelihood has this information.

        All are in the likelihood's working coordinates: the coefficients are ``likelihood.to_params @ point``.
        """
        return Evaluation(0.0, 0 * point, 0 * information)

    def unbounded(self, columns: Sequence[int]) -> list[int]:
        """Those of the columns whose coefficients can still run to infinity."""
        return list(columns)

    def require_invariance(self, columns: Sequence[int], purpose: str) -> None:
        """Refuse, if the penalty would change when these columns are recoded."""

    def carried(self, origins: Mapping[int, int]) -> "Penalty":
        """For a model with other columns, of which these take after those of ours."""
        return self

    def on(self, likelihood: Likelihood) -> "Likelihood | Penalised":
        """What the solver climbs."""
        return Penalised(likelihood, self) if self else likelihood

    def record(self) -> Any:
        """Plain data, from which a saved result makes it again."""
        if self:
            raise NotImplementedError(f"{type(self).__name__} must say how it is saved")
        return None


NO_PENALTY = Penalty()


@dataclass(frozen=True)
class Penalised:
    """A log-likelihood plus its penalty."""

    likelihood: Likelihood
    penalty: Penalty

    def evaluate(self, point: Floats) -> Evaluation:
        plain = self.likelihood.evaluate(point)
        term = self.penalty.term(self.likelihood, point, plain.information)
        return Evaluation(plain.loglike + term.loglike, plain.score + term.score, plain.information + term.information)

    def expected(self, point: Floats) -> Floats:
        return self.likelihood.expected(point)
