"""Analyses that span several methods or many exposures."""

from cclogit.analysis._compare import Comparison as _Comparison  # noqa: F401
from cclogit.analysis._compare import compare
from cclogit.analysis._cross_check import CrossCheck as _CrossCheck  # noqa: F401
from cclogit.analysis._cross_check import cross_check
from cclogit.analysis._scan import scan

__all__ = ["compare", "cross_check", "scan"]
