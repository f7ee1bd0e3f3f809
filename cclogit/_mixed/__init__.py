"""Random effects, with or without strata."""

from cclogit._mixed._results import MixedResults
from cclogit._mixed._structure import Structure

__all__ = ["MixedResults", "Structure"]
