"""Exact logistic regression, from the conditional distribution of the sufficient statistics."""

from cclogit._exact._results import ExactResults, fit_exact

__all__ = ["ExactResults", "fit_exact"]
