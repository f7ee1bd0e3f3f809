"""The arrays that a likelihood is made from."""

from dataclasses import dataclass, replace

import numpy as np

from cclogit._types import Floats, Indices, Mask


@dataclass(frozen=True)
class Observations:
    """Rows in any order. Every row holds a subject, and every set a case and a control.

    Attributes
    ----------
    exog : (n, p)
    cases, controls : (n,) counts
    sets : (n,) codes from 0 with no gaps, or None
    offset : (n,) or None
    weights : (sets,) or None
    intercept : the column of ones, if there is one; only without sets
    """

    exog: Floats
    cases: Floats
    controls: Floats
    sets: Indices | None = None
    offset: Floats | None = None
    weights: Floats | None = None
    intercept: int | None = None

    def only(self, keep: Mask) -> "Observations":
        """Some of the rows; the caller sees to it that each set left has a case and a control."""
        sets, weights = self.sets, self.weights
        if sets is not None:
            kept, sets = np.unique(sets[keep], return_inverse=True)
            weights = None if weights is None else weights[kept]
        offset = None if self.offset is None else self.offset[keep]
        exog = np.asfortranarray(self.exog[keep])
        return replace(
            self,
            exog=exog,
            cases=self.cases[keep],
            controls=self.controls[keep],
            sets=sets,
            offset=offset,
            weights=weights,
        )

    def centred(self, weights: Floats) -> Floats:
        """The design less its weighted mean in each set (or overall, where an intercept stands for one set)."""
        if self.sets is None and self.intercept is None:
            return self.exog
        sets = np.zeros(len(weights), np.intp) if self.sets is None else self.sets
        totals = np.bincount(sets, weights)
        totals[totals == 0] = 1
        centred = np.array(self.exog, order="F")
        for column in centred.T:
            for _ in range(2):  # the second pass removes what rounding left of a large origin
                column -= (np.bincount(sets, weights * column) / totals)[sets]
        return centred
