"""From a sample to an estimate and its uncertainty."""

from cclogit._inference._cautions import cautions, warned
from cclogit._inference._estimate import is_moved
from cclogit._inference._fit import CovType, Fit, IntervalMethod
from cclogit._inference._homes import problem_from_formula
from cclogit._inference._in_memory import InMemory
from cclogit._inference._penalties import PenaltyName, choose_penalty
from cclogit._inference._problem import Problem
from cclogit._inference._record import record_fit, restore_fit
from cclogit._inference._sandwich import binomial_variance

__all__ = [
    "CovType",
    "Fit",
    "InMemory",
    "IntervalMethod",
    "PenaltyName",
    "Problem",
    "binomial_variance",
    "cautions",
    "choose_penalty",
    "is_moved",
    "problem_from_formula",
    "record_fit",
    "restore_fit",
    "warned",
]
