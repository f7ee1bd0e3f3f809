"""Case-control studies: exact conditional logistic regression and the classical analyses, from one formula."""

from cclogit import datasets
from cclogit._errors import (
    CclogitError,
    CclogitWarning,
    ConvergenceWarning,
    DataError,
    DataWarning,
    FormulaError,
    LimitError,
    OmittedTermWarning,
    SeparationWarning,
    SparseStrataWarning,
)
from cclogit._hypothesis import HypothesisTest
from cclogit.regression import ConditionalLogit, UnconditionalLogit

__version__ = "0.1.0"

__all__ = [
    "CclogitError",
    "CclogitWarning",
    "ConditionalLogit",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "FormulaError",
    "HypothesisTest",
    "LimitError",
    "OmittedTermWarning",
    "SeparationWarning",
    "SparseStrataWarning",
    "UnconditionalLogit",
    "datasets",
]
