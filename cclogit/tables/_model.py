"""What the two tabular models share."""

from typing import Any, Self

from cclogit._options import explaining_r_options
from cclogit._sample import _request
from cclogit._sample._request import Missing, Request
from cclogit.tables._study import TableStudy, from_request


class TableModel:
    _study: TableStudy

    @classmethod
    def _of(cls, study: TableStudy) -> Self:
        model = object.__new__(cls)
        model._study = study
        return model

    @classmethod
    def _study_from(cls, request: Request) -> TableStudy:
        return from_request(request, cls.__name__)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._study.formula or 'counts'}; {self._study.census.describe_subjects()}>"

    @classmethod
    @explaining_r_options
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        groups: Any = None,
        case: Any = None,
        freq_weights: Any = None,
        subset: Any = None,
        missing: Missing = "drop",
    ) -> Self:
        """Make the model from ``"case ~ exposure + strata(...)"``.

        Each distinct value of the exposure is a level. The options are those of `ConditionalLogit.from_formula`.
        """
        options = {"groups": groups, "case": case, "freq_weights": freq_weights, "subset": subset, "missing": missing}
        return cls._of(cls._study_from(_request.from_formula(formula, data, **options)))
