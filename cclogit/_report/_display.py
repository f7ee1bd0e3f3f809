"""How a result shows itself."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from cclogit._report._tables import Table

_OF_A_PLAIN_FIT = {
    *("bse", "tvalues", "pvalues", "cov_params", "conf_int", "odds_ratios", "llf", "aic", "bic", "predict"),
    *("lr_test", "score_test", "wald_test", "t_test", "trend_test", "nonlinearity_test", "term_tests"),
    *("effect", "subgroups", "publication_table", "attributable_fraction", "additive_interaction", "get_influence"),
}


def summary_of(tables: Sequence[Table], notes: Sequence[str]) -> Any:
    """A statsmodels ``Summary``. statsmodels is slow to import, so that waits until here."""
    from cclogit._report._summary import Report

    return Report(tables, notes)


class Summarised:
    """A result that shows its summary in a terminal and in a notebook."""

    _instead: ClassVar[str] = ""
    """What to tell a user who asks it for a figure that only a plain fit has."""

    def summary(self) -> Any:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    if not TYPE_CHECKING:  # a checker would then let every name pass

        def __getattr__(self, name: str) -> Any:
            if self._instead and name in _OF_A_PLAIN_FIT and not hasattr(type(self), name):
                raise AttributeError(f"These results have no {name}. {self._instead}")
            return object.__getattribute__(self, name)
